/* Counts the instructions and the stack of each lw_push. The file holds rows of a double and six floats.
 * Under QEMU's -icount the clock advances with instructions alone, so SysTick counts them. */
#include <stdint.h>
#include <stdio.h>

#include "latentwalk.h"

#define SYSTICK ((volatile uint32_t *)0xE000E010)
#define SYSTICK_MASK 0xFFFFFFu
#define CALIBRATION_LOOPS 500000u
#define PAINTED_WORDS 320
#define PAINT 0xC5C5C5C5u

static uint32_t ticks_since(uint32_t start) { return (start - SYSTICK[2]) & SYSTICK_MASK; }

static void on_event(void *count, const lw_event *event) { *(int *)count += event->type == LW_FALL; }

int main(int argc, char **argv) {
    static lw_monitor monitor;
    FILE *file = fopen(argv[argc - 1], "rb");
    if (!file) return 1;
    SYSTICK[1] = SYSTICK_MASK;
    SYSTICK[0] = 5; /* Runs on the processor's clock. */
    while (!SYSTICK[2]) continue;
    uint32_t loops = CALIBRATION_LOOPS, start = SYSTICK[2];
    __asm__ volatile("1: subs %0, #1; bne 1b" : "+r"(loops) : : "cc");
    const double per_tick = 2.0 * CALIBRATION_LOOPS / ticks_since(start);

    volatile uint32_t *stack;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    struct {
        double time_s;
        float values[6];
    } sample;
    double total = 0;
    uint32_t worst = 0;
    int samples = 0, falls = 0, stack_words = 0;
    lw_start(&monitor, LW_NORMAL, on_event, &falls);
    for (; fread(&sample, sizeof sample, 1, file); samples++) {
        for (int i = 1; i <= PAINTED_WORDS; i++) stack[-i] = PAINT;
        start = SYSTICK[2];
        lw_push(&monitor, sample.time_s, sample.values, sample.values + 3);
        const uint32_t ticks = ticks_since(start);
        for (int i = PAINTED_WORDS; i > stack_words; i--)
            if (stack[-i] != PAINT) stack_words = i;
        total += ticks;
        if (ticks > worst) worst = ticks;
    }
    if (stack_words > PAINTED_WORDS - 64) return 2; /* It may have gone past the paint. */
    printf("{\"falls\": %d, \"state_bytes\": %u, \"stack_bytes\": %d, ", falls, (unsigned)sizeof monitor,
           4 * stack_words);
    printf("\"mean_instructions\": %.0f, \"most_instructions\": %.0f}\n", total / samples * per_tick,
           worst * per_tick);
    return 0;
}
