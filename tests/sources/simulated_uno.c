// Runs firmware on a simulated Uno: simulated_uno FIRMWARE SECONDS OUTPUT.
// A0 to A3 carry known voltages. OUTPUT gets a line for each byte sent: its time in seconds, and its value.
#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>

static avr_t *avr;
static FILE *output;

static void sent(avr_irq_t *irq, uint32_t byte, void *unused) {
  fprintf(output, "%.7f %u\n", (double)avr->cycle / avr->frequency, byte);
}

static void set_input(int pin, uint32_t millivolts) {
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + pin), millivolts);
}

static void converting(avr_irq_t *irq, uint32_t channel, void *unused) {
  set_input(0, 1000 * avr->cycle / avr->frequency);  // Rises by a volt a second.
  set_input(1, 1250);
  set_input(2, 2500);
  set_input(3, 5000);
}

int main(int count, char **arguments) {
  elf_firmware_t firmware = {0};
  if (count != 4 || elf_read_firmware(arguments[1], &firmware) || !(output = fopen(arguments[3], "w"))) return 2;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = 16000000;
  avr->vcc = avr->avcc = avr->aref = 5000;

  uint32_t no_echo_or_sleep = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_or_sleep);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), sent, NULL);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), converting, NULL);

  const avr_cycle_count_t last_cycle = atof(arguments[2]) * avr->frequency;
  while (avr->cycle < last_cycle) {
    if (avr_run(avr) >= cpu_Done) return 1;
  }
  return fclose(output);
}
