/* Transforms that make values more nearly Gaussian, and the way back. */
#ifndef OK_MODEL_TRANSFORM_H
#define OK_MODEL_TRANSFORM_H

typedef enum { OK_IDENTITY, OK_SQRT, OK_LOG, OK_LOGIT } ok_transform;

extern const char *const ok_transform_names[];

/* Not finite outside the transform's domain. */
double ok_transform_apply(ok_transform transform, double value);

/* Replaces the mean and deviation of a Gaussian on the transformed scale by those of the original.
 */
void ok_transform_undo(ok_transform transform, double *mean, double *deviation);

#endif
