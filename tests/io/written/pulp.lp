\* t *\
Maximize
OBJ: 3 chairs + 0.25 debt - 0.5 stock_a_1_ + 5 tables
Subject To
loan: debt + tables = 2
shelf: chairs - stock_a_1_ <= 5
shelfl: chairs - stock_a_1_ >= 1
wood: 2 chairs + 4 tables <= 40
Bounds
 chairs <= 9
 -inf <= debt <= 3
 stock_a_1_ free
 0 <= tables
Generals
tables
End
