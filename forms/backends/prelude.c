/* What the generated code for a density may call. */

#include <math.h>
#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
/* glibc has vector versions of these, but declares them only under -ffast-math. */
#define VECTOR __attribute__((simd("notinbranch")))
VECTOR double log(double); VECTOR double exp(double); VECTOR double pow(double, double);
#endif

INLINE double whole_power(double x, int n)
{
    double result = n & 1 ? x : 1;
    UNROLL for (int bit = 1; bit < 10; bit++) { x *= x; if (n >> bit & 1) result *= x; }
    return result;
}

/* pow(x, -1/3.), which nearly every rubber has, to the last place and with no call. */
INLINE double inverse_cube_root(double x)
{
    const double scale = x < 0x1p-1000 ? 0x1p20 : 1; /* subnormal numbers have no exponent field */
    const double normal = x * (scale * scale * scale);
    /* The bits of a double are nearly its logarithm, so dividing them by -3 is right to 4%. */
    union { double value; uint64_t bits; } guess = {normal};
    const uint64_t high = guess.bits >> 32;
    guess.bits = (0x553ef0ffu - (high * 0x55555556u >> 32)) << 32;
    double root = guess.value;
    UNROLL for (int step = 0; step < 2; step++) { /* the series of (1 - e)^(-1/3), of order four */
        const double e = 1 - normal * root * (root * root);
        root += root * e * (1. / 3 + e * (2. / 9 + e * (14. / 81)));
    }
    root *= scale;
    root = x == INFINITY ? 0 : root;
    root = x == 0 ? INFINITY : root;
    return x < 0 ? NAN : root;
}
