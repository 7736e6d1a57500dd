/*
 * Times one library routine at two lengths with RDTSC, and prints the cycles per byte or limb between them.
 * Built once per routine, with -DROUTINE=symbol and -DCALL=one of the macros below.
 */
#include <stdint.h>
#include <stdio.h>

/* Everything together fits the smallest L1, and no two arrays are a multiple of 4 KiB apart. */
static struct {
  uint32_t in[272], other[272], out[272], state[272];
} __attribute__((aligned(64))) data;
static uint32_t counter[4];

void ROUTINE();
void OPENSSL_cpuid_setup(void), poly1305_init(), RC4_set_key(), AES_set_encrypt_key();

/* OpenSSL: n is in bytes. */
#define HASH_64(n) ROUTINE(data.state, data.in, n / 64)
#define HASH_128(n) ROUTINE(data.state, data.in, n / 128)
#define CHACHA(n) ROUTINE(data.out, data.in, n, data.other, counter)
#define POLY1305(n) ROUTINE(data.state, data.in, n, 1)
#define GHASH(n) ROUTINE(counter, data.other, data.in, n)
#define STREAM(n) ROUTINE(data.state, n, data.in, data.out)
#define BLOCK_16(n) for (int at = 0; at < n / 4; at += 4) ROUTINE(data.in + at, data.out + at, data.state)

/* GMP: n is in limbs. */
#define TWO_SOURCES(n) ROUTINE(data.out, data.in, data.other, n)
#define BY_LIMB(n) ROUTINE(data.out, data.in, n, 0x9e3779b9)
#define SHIFT(n) ROUTINE(data.out, data.in, n, 5)
#define DIVIDE(n) ROUTINE(data.out, 0, data.in, n, 0x9e3779b9)

enum { WARMUP_CALLS = 4, TIMED_CALLS = 4 };

static __attribute__((noinline)) double cycles_per_call(int n) {
  uint64_t start = 0;
  for (int call = 0; call < WARMUP_CALLS + TIMED_CALLS; call++) {
    if (call == WARMUP_CALLS) start = __builtin_ia32_rdtsc();
    CALL(n);
  }
  return (double)(__builtin_ia32_rdtsc() - start) / TIMED_CALLS;
}

int main(void) {
  uint32_t seed = 1;
  for (uint32_t *word = (uint32_t *)&data; word < (uint32_t *)(&data + 1); word++) *word = seed = seed * 69069 + 1;
#ifdef OPENSSL
  OPENSSL_cpuid_setup();
#endif
  SETUP;
  double shorter = cycles_per_call(SHORT), longer = cycles_per_call(LONG);
  printf("%.4f\n", (longer - shorter) / (LONG - SHORT));
  return 0;
}
