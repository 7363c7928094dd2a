/* The Jensen gap of a tree of laminates, and BFGS on all of its splits at once.
 *
 * Before this text come the sizes M and D of F, and `evaluate(F, p, out)`, which sets out[0] = f
 * and out[1...] = Df. A split is a row (a, b, t). With s = 1/(1 + exp(-t)), it parts F into
 * F + (1 - s) a⊗b with the share s, and F - s a⊗b with the share 1 - s.
 */

#include <string.h>

#define ENTRIES (M * D)
#define ROW (M + D + 1)
#define THINNEST 34 /* the largest |t| */
#define FOR(i, n) for (int i = 0; i < (n); i++)

typedef struct {
    long splits;
    const long *children; /* two for each split: a later split, or -1 for a leaf */
    const double *xi, *p;
    double at_xi, noise; /* f(xi), and its rounding error */
    double reach;        /* no leaf is farther from xi */
    double *inverse;     /* room for BFGS's matrix */
    double work;         /* done so far, in about the cost of one value of f */
} Problem;

typedef struct {
    double offset[ENTRIES], weight, share, rise, stress[ENTRIES];
} Layer;

static __attribute__((noinline)) void density(const double *F, const double *p, double *out)
{
    evaluate(F, p, out);
}

void stresses(long count, const double *F, const double *p, double *out)
{
    FOR(k, count) density(F + k * ENTRIES, p, out + k * OUTPUTS);
}

static double dot(int n, const double *x, const double *y)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    FOR(i, n) sum += x[i] * y[i];
    return sum;
}

/* The gap with rounding error added, or infinity. If `relative`, it is divided by the variance of
 * the leaves: that has the same sign, but does not fall as a tree that gains nothing collapses. */
static double objective(Problem *problem, int relative, const double *x, double *gradient)
{
    const int splits = problem->splits;
    Layer layers[2 * splits + 1], *parents[splits];
    parents[0] = memset(layers + 2 * splits, 0, sizeof(Layer));
    parents[0]->weight = 1;
    double gap = problem->noise, variance = 0;
    problem->work += 2 * splits + 1;
    FOR(k, splits) {
        const double *a = x + k * ROW, *b = a + M, t = b[D];
        if (!(fabs(t) <= THINNEST)) return INFINITY;
        const double odds = exp(t), shares[2] = {odds / (1 + odds), 1 / (1 + odds)};
        FOR(side, 2) {
            Layer *layer = layers + 2 * k + side;
            const double step = side ? -shares[0] : shares[1];
            FOR(i, M) FOR(j, D)
                layer->offset[i * D + j] = parents[k]->offset[i * D + j] + step * a[i] * b[j];
            layer->share = shares[side];
            layer->weight = shares[side] * parents[k]->weight;
            if (problem->children[2 * k + side] >= 0) {
                parents[problem->children[2 * k + side]] = layer;
                continue;
            }
            double F[ENTRIES], out[OUTPUTS], square = 0, terms = 0;
            FOR(e, ENTRIES) F[e] = problem->xi[e] + layer->offset[e];
            density(F, problem->p, out);
            FOR(e, ENTRIES) {
                layer->stress[e] = isfinite(out[1 + e]) ? out[1 + e] : 0; /* the tip of a cone */
                square += layer->offset[e] * layer->offset[e];
                terms += fabs(layer->stress[e] * F[e]);
            }
            if (!isfinite(out[0]) || square > problem->reach * problem->reach) return INFINITY;
            layer->rise = out[0] - problem->at_xi;
            gap += layer->weight * (layer->rise + 4e-16 * (fabs(out[0]) + terms));
            variance += layer->weight * square;
        }
    }
    const double divisor = relative ? variance : 1, value = gap / divisor;
    for (int k = splits - 1; k >= 0; k--) {
        Layer *first = layers + 2 * k, *second = first + 1, *parent = parents[k];
        FOR(side, 2) if (relative && problem->children[2 * k + side] < 0) FOR(e, ENTRIES) {
            first[side].rise -= value * first[side].offset[e] * first[side].offset[e];
            first[side].stress[e] -= 2 * value * first[side].offset[e];
        }
        const double *a = x + k * ROW, *b = a + M;
        const double factor = first->weight * second->share / divisor;
        double *row = memset(gradient + k * ROW, 0, ROW * sizeof(double));
        parent->rise = first->share * first->rise + second->share * second->rise;
        row[M + D] = factor * (first->rise - second->rise);
        FOR(i, M) FOR(j, D) {
            const int e = i * D + j;
            const double jump = factor * (first->stress[e] - second->stress[e]);
            parent->stress[e] = first->share * first->stress[e] + second->share * second->stress[e];
            row[i] += jump * b[j];
            row[M + j] += jump * a[i];
            row[M + D] -= factor * parent->stress[e] * a[i] * b[j];
        }
    }
    return isfinite(value) ? value : INFINITY;
}

/* Makes each b a unit vector, and guesses the inverse Hessian's diagonal, up to a factor. */
static void prepare(const Problem *problem, double *x, double *diagonal)
{
    double weights[problem->splits];
    weights[0] = 1;
    FOR(k, problem->splits) {
        double *a = x + k * ROW, *b = a + M;
        const double length = sqrt(dot(D, b, b)), share = 1 / (1 + exp(-b[D]));
        FOR(i, M) a[i] *= length;
        FOR(j, D) b[j] /= length;
        const double softness = 1 / (weights[k] * share * (1 - share) + 1e-9);
        FOR(i, ROW) diagonal[k * ROW + i] = softness * (i < M ? dot(M, a, a) : i < M + D ? 1 : 4);
        FOR(side, 2) if (problem->children[2 * k + side] >= 0)
            weights[problem->children[2 * k + side]] = weights[k] * (side ? 1 - share : share);
    }
}

/* With the weak Wolfe conditions BFGS also converges onto kinks, as Lewis and Overton observed. */
static double minimise(Problem *problem, int relative, double *x, long steps, double tolerance)
{
    const int n = problem->splits * ROW, patience = 8 + n / 2;
    double *H = problem->inverse, diagonal[n], g[n], direction[n], y[n], Hy[n];
    double trial[n], trial_g[n], next[n], next_g[n];
    prepare(problem, x, diagonal);
    double value = objective(problem, relative, x, g), earlier = value, first = 0;
    if (value == INFINITY) return value;
    FOR(i, n) first = fmax(first, fabs(g[i]) * diagonal[i] / sqrt(
        diagonal[i] / diagonal[i / ROW * ROW + M]));
    if (!(first > 0)) return value;
    memset(H, 0, sizeof(double) * n * n);
    FOR(i, n) H[i * n + i] = 0.1 * diagonal[i] / first;
    FOR(i, n) direction[i] = -H[i * n + i] * g[i];
    for (long step = 1; step <= steps && !(relative && value < 0); step++) {
        const double slope = dot(n, g, direction);
        if (!(slope < 0)) break;
        double low = 0, high = INFINITY, length = 1, reached = value;
        FOR(attempt, 40) {
            FOR(i, n) trial[i] = x[i] + length * direction[i];
            const double found = objective(problem, relative, trial, trial_g);
            if (found < value + 1e-4 * length * slope) {
                low = length, reached = found;
                memcpy(next, trial, sizeof trial), memcpy(next_g, trial_g, sizeof trial);
                if (dot(n, trial_g, direction) >= 0.9 * slope) break;
            } else {
                high = length;
            }
            length = high == INFINITY ? 3 * low : low > 0 ? (low + high) / 2 : 0.3 * high;
        }
        if (low == 0) break;
        FOR(i, n) direction[i] *= low, y[i] = next_g[i] - g[i], x[i] = next[i], g[i] = next_g[i];
        value = reached;
        const double *s = direction, sy = dot(n, s, y);
        if (sy > 0) {
            FOR(i, n) Hy[i] = dot(n, H + i * n, y) / sy;
            const double along = (1 + dot(n, y, Hy)) / sy;
            FOR(i, n) {
                const double u = along * s[i] - Hy[i], v = s[i];
#pragma omp simd
                FOR(j, n) H[i * n + j] += u * s[j] - v * Hy[j];
            }
        }
        FOR(i, n) direction[i] = -dot(n, H + i * n, g);
        problem->work += n * n / 40.0;
        if (step % patience == 0) {
            if (earlier - value <= tolerance * fabs(value)) break;
            earlier = value;
        }
    }
    prepare(problem, x, diagonal);
    return value;
}

/* Each of `count` trees of one form is improved in place. */
void descend(Problem *problem, long relative, long steps, double tolerance, long count, double *x,
             double *values)
{
    FOR(k, count) {
        double *rows = x + k * problem->splits * ROW, unused[problem->splits * ROW];
        values[k] = steps ? minimise(problem, relative, rows, steps, tolerance)
                          : objective(problem, relative, rows, unused);
    }
}
