# After sa+ the two sides return to zero independently. The next sr+ waits for both.
.model sweeper
.inputs pr sa
.outputs pa sr
.graph
pr+ sr+
sr+ sa+
sa+ sr- pa+
sr- sa-
sa- sr+
pa+ pr-
pr- pa-
pa- pr+
.marking { <pa-,pr+> <sa-,sr+> }
.end
