/* The code of lanes.c, which includes it once for each instruction set, with NAME, TARGET, WIDTH
 * and FMA defined. Eight lanes are one, two or four vectors of the processor. */
#define VECTOR NAME(vector)
#define AT(pointer, row) (*(VECTOR *)((pointer) + (row)*OK_LANES + lane))
#define EACH_VECTOR for (int64_t lane = 0; lane < OK_LANES; lane += WIDTH)
#define EIGHT(r) _Pragma("GCC unroll 8") for (int64_t r = 0; (r) < OK_LANES; (r)++)
#define ALL(number) ((number) - (VECTOR){0})
#define INLINE __attribute__((always_inline)) TARGET static inline

typedef double VECTOR __attribute__((vector_size(WIDTH * sizeof(double)), aligned(8), may_alias));

/* Adds the product of a panel's first columns and a bundle's first rows. */
INLINE void NAME(gather)(int64_t count, const double *panel, const double *bundle, int64_t lane,
                         VECTOR *sums)
{
    for (int64_t j = 0; j < count; j++) {
        const VECTOR x = AT(bundle, j);
        EIGHT(r)
        sums[r] = FMA(ALL(panel[j * OK_LANES + r]), x, sums[r]);
    }
}

/* Adds the product of the columns' transpose and eight rows. */
INLINE void NAME(spread)(int64_t count, const double *panel, const VECTOR *y, const int32_t *rows,
                         int64_t lane, double *bundle)
{
    for (int64_t j = 0; j < count; j++) {
        VECTOR *x = &AT(bundle, rows ? rows[j] : j), sum = *x;
        EIGHT(r)
        sum = FMA(ALL(panel[j * OK_LANES + r]), y[r], sum);
        *x = sum;
    }
}

TARGET static void NAME(forward)(ok_small l, double *bundle)
{
    for (int64_t top = 0; top < l.size; top += OK_LANES)
        EACH_VECTOR
        {
            const double *panel = l.panels + ok_panel_start(top), *corner = panel + top * OK_LANES;
            VECTOR sums[OK_LANES];
            EIGHT(r)
            sums[r] = -AT(bundle, top + r);
            NAME(gather)(top, panel, bundle, lane, sums);
            EIGHT(c)
            {
                const VECTOR x = AT(bundle, top + c) = sums[c] * -l.inverses[top + c];
                EIGHT(r)
                if (r > c)
                    sums[r] = FMA(ALL(corner[c * OK_LANES + r]), x, sums[r]);
            }
        }
}

TARGET static void NAME(backward)(ok_small l, double *bundle)
{
    for (int64_t top = ok_whole_panels(l.size) - OK_LANES; top >= 0; top -= OK_LANES)
        EACH_VECTOR
        {
            const double *panel = l.panels + ok_panel_start(top), *corner = panel + top * OK_LANES;
            VECTOR y[OK_LANES] = {{0}};
            EIGHT(back)
            {
                const int64_t c = OK_LANES - 1 - back;
                VECTOR sum = AT(bundle, top + c);
                EIGHT(r)
                if (r > c)
                    sum = FMA(ALL(corner[c * OK_LANES + r]), y[r], sum);
                y[c] = -(AT(bundle, top + c) = sum * l.inverses[top + c]);
            }
            NAME(spread)(top, panel, y, NULL, lane, bundle);
        }
}

/* Rows past the size get no pivot, which keeps them out of every solve. */
TARGET static bool NAME(factor)(ok_small l, double share)
{
    for (int64_t top = 0; top < l.size; top += OK_LANES) {
        double *panel = l.panels + ok_panel_start(top), *corner = panel + top * OK_LANES,
               least[OK_LANES];
        EIGHT(c)
        least[c] = share * corner[c * (OK_LANES + 1)];
        NAME(forward)((ok_small){top, l.panels, l.inverses}, panel);
        EACH_VECTOR
        {
            VECTOR sums[OK_LANES] = {{0}};
            NAME(gather)(top, panel, panel, lane, sums);
            EIGHT(c)
            AT(corner, c) -= sums[c];
        }
        EIGHT(c)
        {
            const double pivot = corner[c * (OK_LANES + 1)];
            if (top + c < l.size && !(pivot > least[c]))
                return false;
            const double inverse = l.inverses[top + c] = top + c < l.size ? 1 / sqrt(pivot) : 0;
            EACH_VECTOR
            AT(corner, c) *= inverse;
            EIGHT(r)
            EACH_VECTOR
            if (r > c)
                AT(corner, r) = FMA(ALL(-corner[c * OK_LANES + r]), AT(corner, c), AT(corner, r));
        }
    }
    return true;
}

TARGET static void NAME(multiply)(int64_t size, const double *panels, const double *bundle,
                                  double *product)
{
    for (int64_t top = 0; top < size; top += OK_LANES)
        EACH_VECTOR
        {
            VECTOR own[OK_LANES] = {{0}};
            NAME(gather)(top + OK_LANES, panels + ok_panel_start(top), bundle, lane, own);
            EIGHT(r)
            {
                AT(product, top + r) = own[r];
                own[r] = AT(bundle, top + r);
            }
            NAME(spread)(top, panels + ok_panel_start(top), own, NULL, lane, product);
        }
}

TARGET static void NAME(weigh)(int64_t size, const double *bundle, const double *weights,
                               int64_t stride, double *sum)
{
    EACH_VECTOR
    {
        VECTOR total = {0};
        for (int64_t i = 0; i < size; i++)
            total += weights[i * stride] * AT(bundle, i);
        AT(sum, 0L) = total;
    }
}

TARGET static double NAME(dot)(int64_t size, const double *first, const double *second)
{
    double sums[OK_LANES], sum = 0;
    EACH_VECTOR
    {
        VECTOR total = {0};
        for (int64_t i = 0; i < size; i++)
            total += AT(first, i) * AT(second, i);
        AT(sums, 0L) = total;
    }
    EIGHT(r)
    sum += sums[r];
    return sum;
}

TARGET static void NAME(subtract)(int64_t count, const double *a, const double *y,
                                  const int32_t *rows, double *x)
{
    EACH_VECTOR
    {
        VECTOR opposite[OK_LANES];
        EIGHT(r)
        opposite[r] = -AT(y, r);
        NAME(spread)(count, a, opposite, rows, lane, x);
    }
}

static const ok_lanes NAME(lanes) = {NAME(factor), NAME(forward), NAME(backward), NAME(multiply),
                                     NAME(weigh),  NAME(dot),     NAME(subtract)};

#undef NAME
#undef TARGET
#undef WIDTH
#undef FMA
