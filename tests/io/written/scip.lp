\ SCIP STATISTICS
\   Problem name     : model
\   Variables        : 5 (0 binary, 1 integer, 0 implicit integer, 4 continuous)
\   Constraints      : 3
Maximize
 Obj: +5 tables +3 chairs -0.5 stock[a-1] +0.25 debt +7
Subject to
 wood: +2 chairs +4 tables <= +40
 shelf_lhs: +1 chairs -1 stock[a-1] >= +1
 shelf_rhs: +1 chairs -1 stock[a-1] <= +5
 loan: +1 tables +1 debt = +2
Bounds
 0 <= chairs <= 9
 stock[a-1] free
 -inf <= debt <= 3
 0 <= spare <= 4
Generals
 tables
End
