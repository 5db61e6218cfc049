/* The parts of BLACS and ScaLAPACK in use; the library ships no C header. The trailing sizes are
 * those of Fortran's strings. */
#ifndef OK_ENGINE_DENSE_SCALAPACK_H
#define OK_ENGINE_DENSE_SCALAPACK_H

#include <mpi.h>
#include <stddef.h>

int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, const char *order, int rows, int columns);
void Cblacs_gridexit(int context);

void pdpotrf_(const char *triangle, const int *n, double *a, const int *ia, const int *ja,
              const int *descriptor, int *info, size_t);
void pdpotri_(const char *triangle, const int *n, double *a, const int *ia, const int *ja,
              const int *descriptor, int *info, size_t);
void pdpotrs_(const char *triangle, const int *n, const int *count, const double *a, const int *ia,
              const int *ja, const int *descriptor_a, double *b, const int *ib, const int *jb,
              const int *descriptor_b, int *info, size_t);

/* PBLAS is written in C, and takes no such sizes. */
void pdtrmm_(const char *side, const char *triangle, const char *op, const char *unit, const int *m,
             const int *n, const double *alpha, const double *a, const int *ia, const int *ja,
             const int *descriptor_a, double *b, const int *ib, const int *jb,
             const int *descriptor_b);

extern __typeof__(pdtrmm_) pdtrsm_;

#endif
