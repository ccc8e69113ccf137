* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MAX
ROWS
 N  o
 L  c_u_c(1)_
 G  r_l_c(2)_
 L  r_u_c(2)_
 E  c_e_c(3)_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     x(chairs) o 3
     x(chairs) c_u_c(1)_ 2
     x(chairs) r_l_c(2)_ 1
     x(chairs) r_u_c(2)_ 1
     x(debt) o 0.25
     x(debt) c_e_c(3)_ 1
     x(_stock(a_1)_) o -0.5
     x(_stock(a_1)_) r_l_c(2)_ -1
     x(_stock(a_1)_) r_u_c(2)_ -1
     x(tables) o 5
     x(tables) c_u_c(1)_ 4
     x(tables) c_e_c(3)_ 1
     ONE_VAR_CONSTANT o 7
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u_c(1)_ 40
     RHS r_l_c(2)_ 1
     RHS r_u_c(2)_ 5
     RHS c_e_c(3)_ 2
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LO BOUND x(chairs) 0
 UP BOUND x(chairs) 9
 MI BOUND x(debt)
 UP BOUND x(debt) 3
 FR BOUND x(_stock(a_1)_)
 LI BOUND x(tables) 0
 UI BOUND x(tables) 10E20
ENDATA
