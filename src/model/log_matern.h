/* log M(e^t; order) as piecewise polynomials in t, for integrals that need it very often. */
#ifndef OK_MODEL_LOG_MATERN_H
#define OK_MODEL_LOG_MATERN_H

typedef struct ok_log_matern_table ok_log_matern_table;

/* The last few orders keep their tables, whose pieces are built when they are first needed. */
ok_log_matern_table *ok_log_matern_table_for(double order);

/* If `slopes` is given, it gets the derivatives by t and by the order. */
double ok_log_matern_at(ok_log_matern_table *table, double t, double *slopes);

#endif
