/* Finds mass between the probes, from bounds on the tape.
 *
 * A cell is suspect if some step of the formula changes so fast on it that a feature could hide
 * between the fit's nodes, and that feature could hold mass that matters. A suspect cell is cut and
 * probed until none of its parts is. The fit then has to agree with all those probes.
 */
#include "fitter/state.h"

enum { PARTS = 4 };
/* Bounds that never tighten, as those of sin(1 / x), end the scan after this many cells. It goes on
 * while the later half of its work has found peaks, but no further than a fit could. */
enum { MOST_CELLS = 1 << 16, MOST_FRUITFUL_CELLS = 1 << 19 };
/* The share of the error allowed in the least tail that may go unseen in one cell. */
static const double UNSEEN = 0.2;

static double log_least_mass(const rv_fit *fit)
{
    const double share = rv_max(fit->aim.floor, 0x1p-54) * fit->aim.tolerance * UNSEEN;
    return fit->survey.log_heaviest + rv_log(share);
}

/* The loneliest cells come first, since a peak leaves one suspect among siblings where loose bounds
 * leave all. Of those the heaviest, since what they reveal can make others negligible. */
static int comes_before(const rv_cell *a, const rv_cell *b)
{
    return a->crowd != b->crowd ? a->crowd < b->crowd : a->log_mass > b->log_mass;
}

static void push(rv_fit *fit, rv_cell cell)
{
    size_t k = fit->scan.heap.count;
    RV_PUSH(fit, fit->scan.heap) = cell;
    rv_cell *heap = fit->scan.heap.at;
    for (; k && comes_before(&cell, heap + (k - 1) / 2); k = (k - 1) / 2)
        heap[k] = heap[(k - 1) / 2];
    heap[k] = cell;
}

static rv_cell pop(rv_scan *scan)
{
    rv_cell *heap = scan->heap.at;
    const rv_cell first = heap[0], last = heap[--scan->heap.count];
    size_t k = 0;
    for (size_t child = 1; child < scan->heap.count; k = child, child = 2 * k + 1) {
        child += child + 1 < scan->heap.count && comes_before(heap + child + 1, heap + child);
        if (!comes_before(heap + child, &last))
            break;
        heap[k] = heap[child];
    }
    heap[k] = last;
    return first;
}

typedef enum { NEGLIGIBLE, RESOLVED, SUSPECT } verdict;

static verdict judge(rv_fit *fit, rv_cell *cell)
{
    const rv_aim *aim = &fit->aim;
    rv_cell_bounds bounds;
    fit->scan.spent++;
    if (rv_is_patched(aim, cell->low) && rv_is_patched(aim, cell->high) &&
        rv_is_patched(aim, cell->low / 2 + cell->high / 2))
        return NEGLIGIBLE;
    rv_bound_cell(fit, cell->low, cell->high, &bounds);
    const double log_width = rv_log(rv_min(cell->high - cell->low, DBL_MAX));
    const double least = log_least_mass(fit);
    if (!(bounds.log_ceiling + log_width > least))
        return NEGLIGIBLE;
    /* Where the formula is undefined at both ends of a cell, its bounds say nothing. */
    if (bounds.undefined && bounds.log_ceiling == INFINITY &&
        rv_max(cell->left, cell->right) == -INFINITY)
        return RESOLVED;
    cell->log_mass = rv_min(bounds.log_unresolved, bounds.log_ceiling) + log_width;
    cell->switches = bounds.switches;
    return cell->log_mass > least ? SUSPECT : RESOLVED;
}

/* Probes inside the cell, and returns those probes, which last until the next call. */
static const rv_sample *probe_inside(rv_fit *fit, const rv_cell *cell)
{
    rv_scan *scan = &fit->scan;
    double x[PARTS - 1], value[PARTS - 1], exponent[PARTS - 1];
    for (int k = 1; k < PARTS; k++) {
        /* Floats go on for a thousand octaves towards zero, which stands for the least probe. */
        const double low = cell->low ? cell->low : RV_SHORTEST_GAP / 1024;
        const double high = cell->high ? cell->high : -RV_SHORTEST_GAP / 1024;
        const double at = rv_on_integers(fit)
                              ? rv_between_by_ratio(cell->low, cell->high, (double)k / PARTS)
                              : rv_between_by_ratio(low, high, (double)k / PARTS);
        x[k - 1] = rv_snapped(fit, at);
    }
    rv_evaluate_tape(fit, x, PARTS - 1, value, exponent);
    rv_clean_values(fit, x, PARTS - 1, value, exponent, 1);
    rv_append_samples(fit, &scan->found, x, value, exponent, PARTS - 1);
    const rv_sample *inside = scan->found.at + scan->found.count - (PARTS - 1);
    const double log_width = rv_log(rv_min(x[0] - cell->low, cell->high - x[PARTS - 2]));
    for (int k = 0; k < PARTS - 1; k++) {
        /* The peak may be much narrower than the cell, so it vouches only for a little of that. */
        const double log_mass = inside[k].level + log_width;
        if (inside[k].level > cell->known + RV_RISE &&
            log_mass > fit->survey.log_heaviest + RV_LOG_LEAST_FIND)
            scan->found_after = scan->spent, scan->found_at = inside[k].x;
        const double vouched =
            rv_min(inside[k].level, rv_max(k ? inside[k - 1].level : cell->left,
                                           k < PARTS - 2 ? inside[k + 1].level : cell->right));
        fit->survey.log_heaviest = rv_max(vouched + log_width, fit->survey.log_heaviest);
    }
    return inside;
}

static int is_too_short(const rv_fit *fit, const rv_cell *cell)
{
    const double width = cell->high - cell->low;
    if (rv_on_integers(fit) && width <= fit->aim.run)
        return 1;
    return width <= RV_SHORTEST_GAP || nextafter(cell->low, INFINITY) >= cell->high;
}

/* Integers that may be rough are listed, and the survey is shown the heaviest of them. */
static void list_integers(rv_fit *fit, const rv_cell *cell)
{
    rv_samples *found = &fit->scan.found;
    RV_PUSH(fit, fit->required) = cell->low;
    RV_PUSH(fit, fit->required) = cell->high;
    if (!(cell->high - cell->low <= fit->aim.run && fabs(cell->low) < RV_EXACT))
        return;
    const size_t count = (size_t)(cell->high - cell->low), first = found->count;
    RV_RESERVE(fit, fit->sorting, 3 * count);
    double *x = fit->sorting.at, *value = x + count, *exponent = value + count;
    for (size_t i = 0; i < count; i++)
        x[i] = cell->low + 1 + (double)i;
    rv_evaluate_tape(fit, x, count, value, exponent);
    rv_clean_values(fit, x, count, value, exponent, 0);
    rv_append_samples(fit, found, x, value, exponent, count);
    rv_keep_heaviest(found, first);
    fit->survey.log_heaviest = rv_max(found->at[first].level, fit->survey.log_heaviest);
}

/* Returns whether the cell has to be cut. If not, it has had all that it needs. */
static int examine(rv_fit *fit, rv_cell *cell, int was_cut)
{
    const verdict found = judge(fit, cell);
    const int too_short = is_too_short(fit, cell);
    if (found == SUSPECT && too_short && rv_on_integers(fit))
        list_integers(fit, cell);
    else if (found == SUSPECT && too_short && cell->switches)
        RV_PUSH(fit, fit->required) = cell->low;
    else if (found == RESOLVED && (was_cut || !too_short))
        probe_inside(fit, cell);
    return found == SUSPECT && !too_short;
}

/* Cuts the cell, and queues its suspect parts but for the heaviest, which takes its place. Going
 * straight down lets some peaks be reached among very many. Returns whether there is one. */
static int cut(rv_fit *fit, rv_cell *cell)
{
    rv_sample edge[PARTS + 1] = {{cell->low, 0, 0, cell->left}};
    rv_cell suspect[PARTS];
    int count = 0, heaviest = 0;
    memcpy(edge + 1, probe_inside(fit, cell), (PARTS - 1) * sizeof *edge);
    edge[PARTS] = (rv_sample){cell->high, 0, 0, cell->right};
    for (int k = 0; k < PARTS; k++) {
        rv_cell part = *cell;
        part.low = edge[k].x, part.left = edge[k].level;
        part.high = edge[k + 1].x, part.right = edge[k + 1].level;
        if (part.low < part.high && examine(fit, &part, 1)) {
            heaviest = count && part.log_mass > suspect[heaviest].log_mass ? count : heaviest;
            suspect[count++] = part;
        }
    }
    for (int k = 0; k < count; k++) {
        suspect[k].crowd *= count;
        if (k != heaviest)
            push(fit, suspect[k]);
    }
    if (count)
        *cell = suspect[heaviest];
    return count > 0;
}

static void finish_scan(rv_fit *fit)
{
    rv_sort_samples(&fit->scan.found);
    rv_merge_probes(fit, &fit->scan.found);
    /* Jumps that the scan met are only a help to the fit, and too many are none. */
    if (!rv_on_integers(fit) && fit->required.count > fit->aim.most_pieces / 2)
        fit->required.count = 0;
    /* With more peaks than the scan could reach, a zoom on a few hundred would change nothing. */
    fit->survey.resolved |= !isnan(fit->findings.more_peaks);
    fit->next = rv_go_on_surveying;
}

static void go_on_scanning(rv_fit *fit)
{
    rv_scan *scan = &fit->scan;
    const int fruitful = scan->found_after > scan->spent / 2;
    if (!scan->heap.count) {
        fit->findings.complete = 1;
    } else if (scan->spent < (size_t)(fruitful ? MOST_FRUITFUL_CELLS : MOST_CELLS)) {
        rv_cell cell = pop(scan);
        while (cell.log_mass > log_least_mass(fit) && cut(fit, &cell))
            continue;
        fit->next = go_on_scanning;
        return;
    } else if (fruitful) {
        fit->findings.more_peaks = scan->found_at;
    } else {
        fit->findings.loose = scan->heap.at[0].low;
    }
    finish_scan(fit);
}

/* Halves the run of probes until it passes as one cell, or is a single gap. */
static void examine_run(rv_fit *fit, size_t first, size_t last)
{
    const rv_sample *probe = fit->probes.at;
    rv_cell cell = {
        probe[first].x, probe[last].x, probe[first].level, probe[last].level, 0, 1, 0, 0};
    if (last - first == 1) {
        cell.known = rv_max(cell.left, cell.right);
        if (examine(fit, &cell, 0))
            push(fit, cell);
        return;
    }
    const verdict found = judge(fit, &cell);
    if (found == NEGLIGIBLE)
        return;
    /* The probes must be many enough, and spread out enough, to show a cell that is resolved. */
    double widest = 0;
    for (size_t i = first; found == RESOLVED && i < last; i++)
        widest = rv_max(probe[i + 1].x - probe[i].x, widest);
    if (found == SUSPECT) {
        examine_run(fit, first, (first + last) / 2);
        examine_run(fit, (first + last) / 2, last);
    } else if (widest > (cell.high - cell.low) / PARTS) {
        cell.known = INFINITY;
        probe_inside(fit, &cell);
    }
}

void rv_begin_scan(rv_fit *fit)
{
    rv_scan *scan = &fit->scan;
    scan->heap.count = scan->found.count = scan->spent = scan->found_after = 0;
    rv_locate_bulk(fit);
    /* No cell has zero or a cut inside it. */
    size_t k = 0;
    for (size_t first = 0, i = 1; i < fit->probes.count; i++) {
        const double x = fit->probes.at[i].x, before = fit->probes.at[i - 1].x;
        while (k < fit->cuts.count && fit->cuts.at[k] < before)
            k++;
        const int after_cut = k < fit->cuts.count && fit->cuts.at[k] == before;
        if (after_cut && first < i - 1)
            examine_run(fit, first, i - 1);
        first = after_cut ? i : first;
        if ((x == 0 || i + 1 == fit->probes.count) && first < i)
            examine_run(fit, first, i), first = i;
    }
    fit->next = go_on_scanning;
}
