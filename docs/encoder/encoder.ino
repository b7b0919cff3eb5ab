// A rotary encoder as opconsole's knob. A goes to pin 2, B to pin 3, and the common pin to ground.
const byte PIN_A = 2, PIN_B = 3;
const int STEPS_PER_CLICK = 4;
// By the state before and the state now. A bounce counts forward and back, and so cancels.
const int8_t STEP[16] = {0, -1, 1, 0, 1, 0, 0, -1, -1, 0, 0, 1, 0, 1, -1, 0};
volatile int steps = 0;
volatile byte state = 0;

byte pins() { return digitalRead(PIN_A) << 1 | digitalRead(PIN_B); }

void count() {
  state = (state << 2 | pins()) & 15;
  steps += STEP[state];
}

void setup() {
  Serial.begin(115200);
  pinMode(PIN_A, INPUT_PULLUP);
  pinMode(PIN_B, INPUT_PULLUP);
  state = pins();
  attachInterrupt(digitalPinToInterrupt(PIN_A), count, CHANGE);
  attachInterrupt(digitalPinToInterrupt(PIN_B), count, CHANGE);
}

void loop() {
  noInterrupts();
  int clicks = steps / STEPS_PER_CLICK;
  steps -= clicks * STEPS_PER_CLICK;
  interrupts();
  if (clicks) {
    Serial.print("TURN ");
    Serial.println(clicks);
  }
  delay(20);
}
