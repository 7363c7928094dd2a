/* The singular value decomposition of a 3×3 matrix, and the moduli that a Hessian needs of it.
 *
 * Jacobi's one-sided method keeps its accuracy at repeated values. It has no branch and a fixed
 * number of sweeps, so the compiler can give each cell a SIMD lane.
 */

#define SWEEPS 5
#define TINY 1e-150
#define EACH(i) UNROLL for (int i = 0; i < 3; i++)

INLINE double dot3(const double *x, const double *y)
{
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2];
}

INLINE void turn(double *x, double *y, double cosine, double sine)
{
    EACH(i) {
        const double first = x[i], second = y[i];
        x[i] = cosine * first - sine * second;
        y[i] = sine * first + cosine * second;
    }
}

/* Turns the columns p and q of AV until they are orthogonal. */
INLINE void rotate(double u[3][3], double v[3][3], int p, int q)
{
    const double across = dot3(u[p], u[q]), half = (dot3(u[q], u[q]) - dot3(u[p], u[p])) / 2;
    const double run = half + copysign(sqrt(half * half + across * across) + TINY, half);
    const double scale = 1 / sqrt(run * run + across * across);
    turn(u[p], u[q], run * scale, across * scale);
    turn(v[p], v[q], run * scale, across * scale);
}

INLINE void order(double u[3][3], double v[3][3], int p, int q)
{
    const double swap = dot3(u[p], u[p]) < dot3(u[q], u[q]) ? 1 : 0;
    turn(u[p], u[q], 1 - swap, swap);
    turn(v[p], v[q], 1 - swap, swap);
}

/* A = sum of s[k] u[k] ⊗ v[k], with s[0] >= s[1] >= s[2] >= 0. A is given row by row. */
INLINE void decompose(const double *A, double s[3], double u[3][3], double v[3][3])
{
    double size = TINY;
    EACH(i) EACH(k) size += fabs(A[3 * i + k]);
    const double shrink = 1 / size;
    EACH(i) EACH(k) { u[k][i] = A[3 * i + k] * shrink; v[k][i] = i == k; }
    UNROLL for (int sweep = 0; sweep < SWEEPS; sweep++) {
        rotate(u, v, 0, 1);
        rotate(u, v, 0, 2);
        rotate(u, v, 1, 2);
    }
    order(u, v, 0, 1);
    order(u, v, 1, 2);
    order(u, v, 0, 1);
    EACH(k) s[k] = sqrt(dot3(u[k], u[k]));

    /* A column that has vanished gives no direction, so any orthogonal one is taken. */
    const double first = 1 / (s[0] + TINY);
    EACH(i) u[0][i] = s[0] > 1e-100 ? u[0][i] * first : i == 0;
    const double side = copysign(1, u[0][2]), slope = -u[0][0] / (side + u[0][2]);
    const double spare[3] = {side + u[0][0] * slope, u[0][1] * slope, -u[0][0]};
    const double second = 1 / (s[1] + TINY);
    EACH(i) u[1][i] = s[1] > 1e-15 ? u[1][i] * second : spare[i];
    double normal[3];
    EACH(i) normal[i] = u[0][(i + 1) % 3] * u[1][(i + 2) % 3] - u[0][(i + 2) % 3] * u[1][(i + 1) % 3];
    const double sign = copysign(1, dot3(normal, u[2]));
    EACH(i) u[2][i] = sign * normal[i];
    EACH(k) s[k] *= size;
}

/* rise / run. Where the run is short beside `length`, the quotient has lost its digits, and `limit`
 * stands for it. But a rise that the limit does not explain, on the scale of `stress`, is a kink. */
INLINE double quotient(double rise, double run, double limit, double length, double stress)
{
    const int smooth = run <= 1e-5 * length && fabs(rise - limit * run) <= 1e-7 * stress;
    return smooth ? limit : rise / fmax(run, 1e-8 * length + TINY);
}
