// A regular polygon about the origin, with a corner on the x axis and a crease to each corner.
// Groups: "sheet" and, counter-clockwise, "face1", "face2", ...; "creases", "border"; "apex".
DefineConstant[ sides = 4, radius = Sqrt(1/2), h = 1/32 ];  // radius: centre to corner

If (sides < 3 || sides != Round(sides) || radius <= 0)
  Error("sides must be a whole number of at least 3, and radius must be positive");
  Abort;
EndIf

apex = sides + 1;
Point(apex) = {0, 0, 0, h};
For i In {1:sides}
  Point(i) = {radius*Cos(2*Pi*(i - 1)/sides), radius*Sin(2*Pi*(i - 1)/sides), 0, h};
  Line(i) = {apex, i};
EndFor
For i In {1:sides}
  j = i % sides + 1;
  Line(sides + i) = {i, j};
  Curve Loop(i) = {i, sides + i, -j};
  Plane Surface(i) = {i};
  Physical Surface(Sprintf("face%g", i)) = {i};
EndFor

Physical Surface("sheet") = {1:sides};
Physical Curve("creases") = {1:sides};
Physical Curve("border") = {sides + 1:2*sides};
Physical Point("apex") = {apex};
