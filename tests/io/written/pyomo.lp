\* Source Pyomo model name=unknown *\

max 
o:
+7 ONE_VAR_CONSTANT
+3 x(chairs)
+5 x(tables)
-0.5 x(_stock(a_1)_)
+0.25 x(debt)

s.t.

c_u_c(1)_:
+2 x(chairs)
+4 x(tables)
<= 40

r_l_c(2)_:
+1 x(chairs)
-1 x(_stock(a_1)_)
>= 1

r_u_c(2)_:
+1 x(chairs)
-1 x(_stock(a_1)_)
<= 5

c_e_c(3)_:
+1 x(tables)
+1 x(debt)
= 2

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= x(chairs) <= 9
   0 <= x(tables) <= +inf
   -inf <= x(_stock(a_1)_) <= +inf
   -inf <= x(debt) <= 3
general
  x(tables)
end
