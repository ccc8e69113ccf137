\ENCODING=ISO-8859-1
\Problem name: 

Maximize
 obj1: 3 chairs#0 + 5 tables#1 - 0.5 stock(am1)#2 + 0.25 debt#3 + 0 spare#4 + 7
Subject To
 wood:  2 chairs#0 + 4 tables#1 <= 40
 shelf: chairs#0 - stock(am1)#2 - Rgshelf  = 1
 loan:  tables#1 + debt#3  = 2
Bounds
 0 <= chairs#0 <= 9
      tables#1 >= 0
      stock(am1)#2 Free
 -Inf <= debt#3 <= 3
 0 <= spare#4 <= 4
 0 <= Rgshelf <= 4
Generals
 tables#1 
End
