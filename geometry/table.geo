// The rectangle [0, 1] x [0, 2] as two unit squares, each creased along both diagonals.
// Groups: "horizontal" and "vertical", by the direction of the nearest side; "creases", "border";
// "apexes".
DefineConstant[ h = 1/64 ];

For i In {0:2}
  Point(1 + 2*i) = {0, i, 0, h};
  Point(2 + 2*i) = {1, i, 0, h};
  Line(1 + i) = {1 + 2*i, 2 + 2*i};
EndFor

For i In {0:1}
  Point(7 + i) = {0.5, 0.5 + i, 0, h};
  corner[] = {1 + 2*i, 2 + 2*i, 4 + 2*i, 3 + 2*i};
  Line(4 + 2*i) = {corner[1], corner[2]};
  Line(5 + 2*i) = {corner[3], corner[0]};
  side[] = {1 + i, 4 + 2*i, -(2 + i), 5 + 2*i};
  For j In {0:3}
    Line(8 + 4*i + j) = {7 + i, corner[j]};
  EndFor
  For j In {0:3}
    Curve Loop(1 + 4*i + j) = {8 + 4*i + j, side[j], -(8 + 4*i + (j + 1) % 4)};
    Plane Surface(1 + 4*i + j) = {1 + 4*i + j};
  EndFor
EndFor

Physical Surface("horizontal") = {1:7:2};
Physical Surface("vertical") = {2:8:2};
Physical Curve("creases") = {8:15};
Physical Curve("border") = {1, 3:7};
Physical Point("apexes") = {7, 8};
