// A strip of four equilateral triangles, each creased from its centroid to its corners.
// Groups: "vertical", "rising" and "falling", by the direction of the nearest triangle side;
// "creases", "border"; "corner0" to "corner5". The cube closes with 0 on 4, and 1 on 5.
DefineConstant[ h = 1/32, refinement = 4 ];  // the size at the creases is h/refinement

px[] = {0, 0, Sqrt(3)/2, Sqrt(3)/2, Sqrt(3), Sqrt(3)};
py[] = {2, 1, 3/2, 1/2, 1, 0};
For i In {0:5}
  Point(1 + i) = {px[i], py[i], 0};
  Physical Point(Sprintf("corner%g", i)) = {1 + i};
EndFor
For i In {1:5}
  Line(i) = {i, i + 1};
EndFor

For i In {0:3}
  Line(6 + i) = {1 + i, 3 + i};
  Point(7 + i) = {(px[i] + px[i + 1] + px[i + 2])/3, (py[i] + py[i + 1] + py[i + 2])/3, 0};
  side[] = {1 + i, 2 + i, -(6 + i)};
  For j In {0:2}
    Line(10 + 3*i + j) = {7 + i, 1 + i + j};
  EndFor
  For j In {0:2}
    Curve Loop(1 + 3*i + j) = {10 + 3*i + j, side[j], -(10 + 3*i + (j + 1) % 3)};
    Plane Surface(1 + 3*i + j) = {1 + 3*i + j};
  EndFor
EndFor

Physical Surface("vertical") = {1, 5, 7, 11};
Physical Surface("rising") = {2, 4, 8, 10};
Physical Surface("falling") = {3, 6, 9, 12};
Physical Curve("creases") = {10:21};
Physical Curve("border") = {1, 5:9};

Field[1] = Distance;
Field[1].CurvesList = {10:21};
Field[1].Sampling = Min(Ceil(2*refinement/h), 2000) + 2;
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = h/refinement;
Field[2].SizeMax = h;
Field[2].DistMin = h/refinement;
Field[2].DistMax = 3*h;
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
