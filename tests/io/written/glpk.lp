\* Problem: Unknown *\

Maximize
 obj: + 3 chairs + 5 tables - 0.5 stock(a~1) + 0.25 debt + 0 spare
\* constant term = 7 *\

Subject To
 wood: + 4 tables + 2 chairs <= 40
 shelf: - stock(a~1) + chairs - ~r_2 = 1
 loan: + debt + tables = 2

Bounds
 0 <= ~r_2 <= 4
 0 <= chairs <= 9
 stock(a~1) free
 -Inf <= debt <= 3
 0 <= spare <= 4

Generals
 tables

End
