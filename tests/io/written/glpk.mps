* Problem:
* Class:      MIP
* Rows:       3
* Columns:    5 (1 integer, 0 binary)
* Non-zeros:  6
* Format:     Free MPS
*
NAME
ROWS
 N R0000000
 L wood
 E shelf
 E loan
COLUMNS
 chairs R0000000 3 shelf 1
 chairs wood 2
 M0000001 'MARKER' 'INTORG'
 tables R0000000 5 loan 1
 tables wood 4
 M0000002 'MARKER' 'INTEND'
 stock[a-1] R0000000 -0.5 shelf -1
 debt R0000000 0.25 loan 1
 spare wood 0 $ empty column
RHS
 RHS1 R0000000 7 wood 40
 RHS1 shelf 1 loan 2
RANGES
 RNG1 shelf 4
BOUNDS
 UP BND1 chairs 9
 PL BND1 tables
 FR BND1 stock[a-1]
 MI BND1 debt
 UP BND1 debt 3
 UP BND1 spare 4
ENDATA
