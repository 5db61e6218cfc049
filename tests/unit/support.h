/* Shared by the unit tests, which run from the project's root. */
#ifndef OK_TESTS_SUPPORT_H
#define OK_TESTS_SUPPORT_H

#include "model/model.h"
#include "space/observations.h"

#include <setjmp.h>
#include <stdarg.h>

/* This header must follow those above. */
#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

#define assert_ok(call) check_ok(call, __FILE__, __LINE__)
#define assert_close(got, wanted, within) check_close(got, wanted, within, __FILE__, __LINE__)
void check_ok(ok_status status, const char *file, int line);
void check_close(double got, double wanted, double within, const char *file, int line);

/* Around tests that run on several ranks. Only the first reports; a failure on another ends the
 * run. */
void start_ranks(void);
int end_ranks(int failed);

/* A seeded stream, uniform between the two. */
double draw(double from, double to);

/* From "FAMILY[+FAMILY]" or "SPACE*TIME" and "name=value ...". The named parameters are free, to
 * get slopes. */
ok_model make_model(const char *families, ok_distance distance, const char *values);

/* Random places, with a pole and antipodes among them on the sphere, and rough random values. */
ok_observations draw_places(ok_pool *pool, ok_distance distance, int64_t count);

ok_geometry geometry_around(const ok_observations *places, ok_distance distance);
ok_points points_of(ok_pool *pool, const ok_observations *places, ok_distance distance);

#endif
