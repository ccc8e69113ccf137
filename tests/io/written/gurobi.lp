\ Model t
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 chairs + 5 tables - 0.5 stock[a-1] + 0.25 debt + 0 spare + 7 Constant
Subject To
 wood: 2 chairs + 4 tables <= 40
 shelf: chairs - stock[a-1] + Rgshelf = 5
 loan: tables + debt = 2
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 chairs <= 9
 stock[a-1] free
 -infinity <= debt <= 3
 spare <= 4
 Rgshelf <= 4
 Constant = 1
Generals
 tables
End
