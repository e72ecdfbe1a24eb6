/* Written by tools/coefficients.py. 2 atanh(s) = 2 s + s^3 P(s^2), for |s| <= (sqrt(2) - 1) /
 * (sqrt(2) + 1). With these coefficients of P, the relative error is at most 7.2e-16. */
static const double INVERSE_TANH[] = {
    0.6666666666666158, 0.4000000001222872, 0.28571423816524155, 0.22222897000413772,
    0.18138689025290283, 0.16644357723422074,
};
