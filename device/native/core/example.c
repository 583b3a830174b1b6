/* Replays a plain CSV through the monitor, and prints events as `latentwalk replay --json` does.
 *
 *     cc -O2 *.c -lm -o example && ./example walk.csv
 *
 * In firmware, the samples come from the sensor's driver, and on_event sounds the buzzer. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "latentwalk.h"

#define ACC_HEADER "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2"
#define GYR_HEADER ",gyr_x_radps,gyr_y_radps,gyr_z_radps"

static void on_event(void *context, const lw_event *event) {
    (void)context;
    const lw_event_type type = event->type;
    const char *direction = lw_direction_name(event->direction);
    printf("{\"type\": \"%s\", \"time_s\": %.6f", lw_event_name(type), event->time_s);
    if (type == LW_FALL_WARNING || type == LW_FALL || type == LW_NEAR_FALL)
        printf(", \"probability\": %.3f", (double)lw_probability(event));
    if (type == LW_FALL || type == LW_NEAR_FALL)
        printf(", \"impact_time_s\": %.3f, \"impact_g\": %.2f", event->impact_time_s,
               (double)event->impact_g);
    if (type == LW_FALL && direction) printf(", \"direction\": \"%s\"", direction);
    if (type == LW_FALL && !direction) printf(", \"direction\": null");
    if (type == LW_RECOVERY || type == LW_FALL_REVIEW) printf(", \"fall_time_s\": %.6f", event->fall_time_s);
    if (type == LW_FALL_REVIEW) printf(", \"outcome\": \"%s\"", lw_outcome_name(event->outcome));
    printf("}\n");
}

/* Reads a cell, and steps over its comma. One that holds no number is NaN, which lw_push refuses. */
static double next_cell(char **text) {
    char *start = *text;
    const double number = strtod(start, text);
    const bool is_number = *text != start && strchr(",\r\n", **text);
    if (is_number && **text == ',') ++*text;
    return is_number ? number : (double)NAN;
}

static int fail(const char *message) {
    fprintf(stderr, "%s\n", message);
    return 1;
}

int main(int argc, char **argv) {
    static lw_monitor monitor;
    static char line[1024];
    FILE *file = argc > 1 ? fopen(argv[1], "r") : stdin;
    if (!file) return fail("Cannot open the file. Check the path.");
    const char *header = fgets(line, sizeof line, file);
    if (header && !strncmp(header, "\xEF\xBB\xBF", 3)) header += 3; /* A spreadsheet's byte order mark. */
    if (!header || strncmp(header, ACC_HEADER, strlen(ACC_HEADER)))
        return fail("This is not one sensor's plain CSV. `latentwalk convert` writes one.");
    const bool has_gyroscope = !strncmp(header + strlen(ACC_HEADER), GYR_HEADER, strlen(GYR_HEADER));

    long taken = 0, missing = 0;
    lw_start(&monitor, LW_NORMAL, on_event, NULL);
    while (fgets(line, sizeof line, file)) {
        if (!line[strspn(line, " \r\n")]) continue;
        char *text = line;
        const double time_s = next_cell(&text);
        float values[6];
        for (int c = 0; c < 6; c++) values[c] = (float)next_cell(&text);
        if (lw_push(&monitor, time_s, values, has_gyroscope ? values + 3 : NULL))
            taken++;
        else
            missing++;
    }
    lw_interrupt(&monitor);
    if (missing) fprintf(stderr, "%ld of %ld rows could not be used.\n", missing, taken + missing);
    return taken ? 0 : fail("The file holds no sample that the model can use.");
}
