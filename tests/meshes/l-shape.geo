// An L of area 3 with a square hole of area 1/16. The files beside this one come from it:
//   gmsh -2 l-shape.geo -format msh22|msh41 [-bin] [-save_all] [-setnumber groups 0|1|2]
//   and with -part 3 -part_ghosts, -part 2 -part_split, -save_parametric or -format msh40
DefineConstant[groups = 0];
h = 0.45;
Point(1) = {0, 0, 0, h}; Point(2) = {2, 0, 0, h}; Point(3) = {2, 1, 0, h};
Point(4) = {1, 1, 0, h}; Point(5) = {1, 2, 0, h}; Point(6) = {0, 2, 0, h};
Point(7) = {0.25, 0.25, 0, h}; Point(8) = {0.5, 0.25, 0, h};
Point(9) = {0.5, 0.5, 0, h}; Point(10) = {0.25, 0.5, 0, h};
Point(11) = {5, 5, 0, h}; // a stray node
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
For k In {1:4}
  Line(6 + k) = {6 + k, k % 4 + 7};
EndFor
Curve Loop(1) = {1:6}; Curve Loop(2) = {7:10};
Plane Surface(1) = {1, 2};
If (groups >= 1)
  Physical Curve("edge") = {1, 2};
EndIf
If (groups == 2)
  Physical Surface("body") = {1};
  Physical Surface("body again") = {1};
EndIf
