// Streams analogue EMG sensors to emgstudio as lines of text. For the Uno, Nano and Mega (AVR, 16 MHz).
//
// Connect each sensor's output to A0, A1 and so on, upload this, and record with
//   emgstudio record --serial PORT --device text --rate 500 ...
//
// Run the computer on its battery, or use a USB isolator, while anybody wears the electrodes.

const uint8_t CHANNELS = 4;
const uint16_t RATE_HZ = 500;
const uint32_t BAUD = 115200;

const uint32_t TIMER_HZ = F_CPU / 8;
const uint8_t QUEUE_ROWS = 16;

static_assert(CHANNELS >= 1 && CHANNELS <= 8 && CHANNELS <= NUM_ANALOG_INPUTS, "The board has too few inputs.");
static_assert(TIMER_HZ % RATE_HZ == 0 && RATE_HZ >= 40, "Choose a rate such as 100, 200, 250, 500, 1000 or 2000.");
static_assert((5UL * CHANNELS + 1) * 10 * RATE_HZ <= BAUD, "The lines do not fit: raise BAUD or lower RATE_HZ.");
static_assert(1UL * CHANNELS * RATE_HZ <= 6000, "The converter cannot keep up: lower RATE_HZ or CHANNELS.");

// Interrupts fill the queue and loop() empties it, so printing never moves the moment of sampling.
volatile uint16_t queue[QUEUE_ROWS][CHANNELS];
volatile uint8_t filling = 0;
volatile uint8_t printing = 0;
volatile uint8_t converting = 0;

void convert(uint8_t channel) {
  converting = channel;
  ADMUX = _BV(REFS0) | channel;  // Against the supply voltage.
  ADCSRA |= _BV(ADSC);
}

ISR(TIMER1_COMPA_vect) { convert(0); }

ISR(ADC_vect) {
  queue[filling][converting] = ADC;
  if (converting + 1 < CHANNELS) {
    convert(converting + 1);
  } else if ((filling + 1) % QUEUE_ROWS != printing) {
    filling = (filling + 1) % QUEUE_ROWS;
  }
}

void endField(uint8_t channel) { Serial.write(channel + 1 < CHANNELS ? ',' : '\n'); }

void setup() {
  Serial.begin(BAUD);
  Serial.write('\n');  // Ends whatever the boot loader left on the line.
  for (uint8_t channel = 0; channel < CHANNELS; channel++) {
    Serial.write('A');
    Serial.print(channel);
    endField(channel);
  }

  noInterrupts();
  ADCSRA |= _BV(ADIE);
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS11);  // Count at TIMER_HZ up to OCR1A, then start again.
  OCR1A = TIMER_HZ / RATE_HZ - 1;
  TCNT1 = 0;
  TIMSK1 = _BV(OCIE1A);
  interrupts();
}

void loop() {
  if (printing == filling) return;
  for (uint8_t channel = 0; channel < CHANNELS; channel++) {
    char digits[5];
    Serial.write(utoa(queue[printing][channel], digits, 10));  // Serial.print divides in 32 bits, which is slow.
    endField(channel);
  }
  printing = (printing + 1) % QUEUE_ROWS;
}
