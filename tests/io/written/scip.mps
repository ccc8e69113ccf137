* SCIP STATISTICS
*   Problem name     : model
*   Variables        : 5 (0 binary, 1 integer, 0 implicit integer, 4 continuous)
*   Constraints      : 3
NAME          model
OBJSENSE
  MAX
ROWS
 N  Obj 
 L  wood 
 L  shelf 
 E  loan 
COLUMNS
    INTSTART    'MARKER'                              'INTORG'                             
    tables      Obj                                5  wood                               4 
    tables      loan                               1 
    INTEND      'MARKER'                              'INTEND'                             
    chairs      shelf                              1  wood                               2 
    chairs      Obj                                3 
    stock[a-1]  shelf                             -1  Obj                             -0.5 
    debt        Obj                             0.25  loan                               1 
    spare       Obj                                0 
RHS
    RHS         wood                              40  shelf                              5 
    RHS         loan                               2  Obj                               -7 
RANGES
    RANGE       shelf                              4 
BOUNDS
 PL Bound       tables                               
 UP Bound       chairs                             9 
 FR Bound       stock[a-1]                           
 MI Bound       debt                                 
 UP Bound       debt                               3 
 UP Bound       spare                              4 
ENDATA