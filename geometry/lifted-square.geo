// The unit square around a concentric one, with creases along the inner square and between corners.
// Groups: "south", "east", "north", "west", "center"; "creases", "border".
DefineConstant[ ratio = 0.5, h = 1/64 ];  // ratio: inner side over outer side

If (ratio <= 0 || ratio >= 1)
  Error("ratio must be between 0 and 1");
  Abort;
EndIf

dx[] = {-1, 1, 1, -1};
dy[] = {-1, -1, 1, 1};
For i In {0:3}
  Point(1 + i) = {(1 + dx[i])/2, (1 + dy[i])/2, 0, h};
  Point(5 + i) = {(1 + ratio*dx[i])/2, (1 + ratio*dy[i])/2, 0, h};
EndFor
For i In {0:3}
  Line(1 + i) = {1 + i, 1 + (i + 1) % 4};
  Line(5 + i) = {5 + i, 5 + (i + 1) % 4};
  Line(9 + i) = {1 + i, 5 + i};
EndFor
For i In {0:3}
  Curve Loop(1 + i) = {1 + i, 9 + (i + 1) % 4, -(5 + i), -(9 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Curve Loop(5) = {5:8};
Plane Surface(5) = {5};

Physical Surface("south") = {1};
Physical Surface("east") = {2};
Physical Surface("north") = {3};
Physical Surface("west") = {4};
Physical Surface("center") = {5};
Physical Curve("creases") = {5:12};
Physical Curve("border") = {1:4};
