/* The mean square and the peak of a voltage, from its value and slope at both ends of each step. */

typedef double Pair __attribute__((vector_size(16))); /* a value for each of two lamps */

typedef struct { Pair v0, slope0, v1, slope1; } Span;
typedef struct { Pair v2_s, peak_v, slope; } Seen; /* the slope is that at the end */

/* The crest of the cubic through both ends */
static double crest(double v0, double slope0, double v1, double slope1, double h) {
    double t = slope0 / (slope0 - slope1), u = 1 - t;
    return fabs(v0 + (v1 - v0) * t * t * (3 - 2 * t) + h * t * u * (u * slope0 - t * slope1));
}

/* The mean square is good to the fourth order in h. */
INLINE void see(Seen *seen, Span a, double h) {
    seen->v2_s += (a.v0 * a.v0 + a.v1 * a.v1 + (a.v0 * a.slope0 - a.v1 * a.slope1) * (h * (1 / 3.0))) * (h / 2);
    seen->slope = a.slope1;
    Pair turned = a.slope0 * a.slope1, peak = {fabs(a.v1[0]), fabs(a.v1[1])};
    for (int i = 0; i < 2; i++)
        if (RARELY(turned[i] < 0)) peak[i] = greater(peak[i], crest(a.v0[i], a.slope0[i], a.v1[i], a.slope1[i], h));
    seen->peak_v = (Pair){greater(seen->peak_v[0], peak[0]), greater(seen->peak_v[1], peak[1])};
}
