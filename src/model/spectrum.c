#include "model/spectrum.h"

#include <gsl/gsl_integration.h>
#include <string.h>

enum { HALVINGS = 40 };

static void add_panel(const ok_model *model, const gsl_integration_glfixed_table *rule, double from,
                      double to, int degree, double *b)
{
    double t[OK_MAX_LAGS], weights[OK_MAX_LAGS], h[OK_MAX_LAGS], values[OK_MAX_LAGS];
    for (size_t i = 0; i < OK_MAX_LAGS; i++) {
        gsl_integration_glfixed_point(from, to, i, &t[i], &weights[i], rule);
        h[i] = OK_RADIUS * (model->distance == OK_CHORDAL ? 2 * sin(t[i] / 2) : t[i]);
    }
    ok_model_covariance(model, OK_MAX_LAGS, h, values, NULL);
    for (int i = 0; i < OK_MAX_LAGS; i++) {
        const double x = cos(t[i]), weight = weights[i] * values[i] * sin(t[i]);
        double before = 0, now = 1;
        for (int n = 0; n <= degree; n++) {
            b[n] += (n + 0.5) * weight * now;
            const double next = ((2 * n + 1) * x * now - n * before) / (n + 1);
            before = now;
            now = next;
        }
    }
}

/* Gauss's rule on panels of about one wave, which halve towards the cusp at 0 and the support's
 * end. */
void ok_legendre_coefficients(const ok_model *model, int degree, double *b)
{
    memset(b, 0, (size_t)(degree + 1) * sizeof *b);
    gsl_integration_glfixed_table *rule = gsl_integration_glfixed_table_alloc(OK_MAX_LAGS);
    const double support = ok_model_support(model) / OK_RADIUS;
    const double end =
        fmin(model->distance == OK_CHORDAL ? 2 * asin(fmin(support / 2, 1)) : support, M_PI);
    const int panels = 200 + degree / 2;
    const double width = end / panels;
    for (int i = 1; i < panels - 1; i++)
        add_panel(model, rule, i * width, (i + 1) * width, degree, b);
    for (int i = 0; i < HALVINGS; i++) {
        const double far = ldexp(width, -i), near = i + 1 < HALVINGS ? far / 2 : 0;
        add_panel(model, rule, near, far, degree, b);
        add_panel(model, rule, end - far, end - near, degree, b);
    }
    gsl_integration_glfixed_table_free(rule);
}

int ok_first_negative_coefficient(const ok_model *model, int degree, const double *b)
{
    double size = 0;
    for (int n = 0; n <= degree; n++)
        size += fabs(b[n]);
    for (int n = ok_model_is_intrinsic(model); n <= degree; n++)
        if (b[n] < -3e-14 * (n + 1) * size)
            return n;
    return -1;
}
