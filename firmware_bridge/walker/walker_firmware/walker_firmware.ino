// A walker on serial, for a board with seven 10-bit analogue inputs, such as an Arduino Nano or Mega:
// an analogue accelerometer on A0-A2, amplified load cells on A3-A6, and a quadrature encoder on 2 and 3.
// Set the constants to your own parts. For BLE, send each frame as one Nordic UART notification.
#include <Arduino.h>

#include "walker_frames.h"

const uint8_t RATE_HZ = 50;
const uint32_t PERIOD_US = 1000000UL / RATE_HZ;
const uint8_t ACC_PINS[3] = {A0, A1, A2};
const uint8_t LOAD_PINS[4] = {A3, A4, A5, A6};
const uint8_t ENCODER_A = 2, ENCODER_B = 3;
const int16_t ACC_ZERO[3] = {512, 512, 512};

const walker_identity IDENTITY = {
    WALKER_HAS_LOADS | WALKER_HAS_WHEEL, RATE_HZ, WALKER_BATTERY_UNKNOWN,
    1,     // unit
    102,   // accelerometer counts per g
    0,     // no gyroscope
    2000,  // wheel diameter, in 0.1 mm
    1024,  // counts per turn
    0,     // no second wheel
};
// Constants, not a tare in setup(): opening the port resets the board, perhaps while someone leans on it.
const walker_load_calibration CELLS = {{100, 100, 100, 100}, {200, 200, 200, 200}};

volatile uint16_t wheel = 0;
uint32_t dueUs;
uint8_t sequence = 255, untilDescription = 0;
uint8_t frame[WALKER_FRAME_BYTES];

// One edge counts up, and the same edge crossed backward counts down, so a trembling wheel goes nowhere.
void onEncoderEdge() {
  if (digitalRead(ENCODER_B)) wheel = wheel + (digitalRead(ENCODER_A) ? 1 : -1);
}

void setup() {
  Serial.begin(115200);
  pinMode(ENCODER_A, INPUT_PULLUP);
  pinMode(ENCODER_B, INPUT_PULLUP);
  attachInterrupt(digitalPinToInterrupt(ENCODER_A), onEncoderEdge, CHANGE);
  dueUs = micros();
}

void loop() {
  if (Serial.read() == WALKER_DESCRIBE) untilDescription = 0;
  int32_t lateUs = (int32_t)(micros() - dueUs);
  if (lateUs < 0) return;
  // A missed period still takes its number, so the host sees a gap and not a slow clock.
  uint32_t periods = 1 + (uint32_t)lateUs / PERIOD_US;
  dueUs += periods * PERIOD_US;
  sequence += periods;

  walker_sample sample;
  for (int i = 0; i < 3; i++) sample.acc[i] = analogRead(ACC_PINS[i]) - ACC_ZERO[i];
  for (int i = 0; i < 4; i++) sample.load[i] = analogRead(LOAD_PINS[i]);
  noInterrupts();
  sample.wheel = wheel;
  interrupts();

  if (untilDescription == 0) {
    untilDescription = RATE_HZ;
    walker_encode_load_calibration(frame, sequence, &CELLS);
    Serial.write(frame, sizeof frame);
    walker_encode_identity(frame, sequence, &IDENTITY);
    Serial.write(frame, sizeof frame);
  }
  untilDescription--;
  walker_encode_sample(frame, sequence, &sample);
  Serial.write(frame, sizeof frame);
}
