/* Starts `main` on a bare Cortex-M4, with the emulator's files and console, and "samples" as its argument. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

extern char bss_start[], end[], stack_top[];
void initialise_monitor_handles(void);
int main(int argc, char **argv);

void _init(void) {}

void _fini(void) {}

void reset(void) {
    static char *arguments[] = {"firmware", "samples", NULL};
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20; /* Switches the FPU on. */
    __asm__ volatile("dsb; isb");
    memset(bss_start, 0, (size_t)(end - bss_start));
    initialise_monitor_handles();
    exit(main(2, arguments));
}

static void fault(void) { _Exit(70); }

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[6])(void);
} vectors = {stack_top, {reset, fault, fault, fault, fault, fault}};
