// Sends "count,radial,femoral" 250 times a second, for resources/rigs/serial-lines.toml.
// Connect each pressure amplifier's output, within the board's own voltage range, to A0 and A1.
// The values are ADC counts: calibrate them at two points in the window.

const unsigned long PERIOD_US = 4000;
const int PINS[] = {A0, A1};

unsigned long count = 0;
unsigned long due_us;

void setup() {
  Serial.begin(115200);
  due_us = micros();
}

void loop() {
  if ((long)(micros() - due_us) < 0) return;  // the subtraction survives micros() wrapping

  // If sending has held us up, skip those counts, so that the loss is seen as a gap.
  while (micros() - due_us >= PERIOD_US) {
    due_us += PERIOD_US;
    count++;
  }
  int values[sizeof PINS / sizeof *PINS];
  for (unsigned i = 0; i < sizeof PINS / sizeof *PINS; i++) values[i] = analogRead(PINS[i]);

  Serial.print(count++);
  for (int value : values) {
    Serial.print(',');
    Serial.print(value);
  }
  Serial.println();
  due_us += PERIOD_US;
}
