/* What a program can learn of its logical processors, and threads that need several at once. The argument picks one. */
#include "check.h"
#include <cpuid.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static volatile int turn, flag, arrived, places[8];

static int apic_id(void) {
  unsigned a, b, c, d;
  __cpuid(1, a, b, c, d);
  return b >> 24;
}

static int pin(pthread_t thread, int processor) {
  cpu_set_t set;
  CPU_ZERO(&set);
  CPU_SET(processor, &set);
  return pthread_setaffinity_np(thread, sizeof set, &set);
}

static pthread_t start(void *(*body)(void *), long argument) {
  pthread_t thread;
  pthread_create(&thread, NULL, body, (void *)argument);
  return thread;
}

static void count(void) {
  cpu_set_t set;
  sched_getaffinity(0, sizeof set, &set);
  int team = 0;
#pragma omp parallel reduction(+ : team)
  team++;
  printf("%ld %ld %d %d %d\n", sysconf(_SC_NPROCESSORS_ONLN), sysconf(_SC_NPROCESSORS_CONF), get_nprocs(), CPU_COUNT(&set), team);
}

static void visit(void) {
  int processor = 0;
  for (; pin(pthread_self(), processor) == 0; processor++) printf("%d:%d ", sched_getcpu(), apic_id());
  puts(strerrorname_np(pin(pthread_self(), processor)));
}

static void *stay(void *index) {
  places[(long)index] = sched_getcpu();
  __sync_fetch_and_add(&arrived, 1);
  while (!flag) __builtin_ia32_pause();
  return NULL;
}

static void spread(int threads) {
  for (int at = 1; at < threads; at++)
    for (start(stay, at); arrived < at;) __builtin_ia32_pause();
  for (int at = 0; at < threads; at++) printf("%d ", at ? places[at] : sched_getcpu());
}

static void *report(void *unused) {
  while (!flag) continue;
  return (void *)(long)sched_getcpu();
}

static void move(void) {
  void *place;
  pthread_t thread = start(report, 0);
  pin(thread, 0), pin(pthread_self(), 1), flag = 1;
  pthread_join(thread, &place);
  printf("%d %ld\n", sched_getcpu(), (long)place);
}

static void *answer(void *side) {
  for (int round = 0; round < 200; round++) {
    while (turn % 2 != (long)side)
      if (flag) __builtin_ia32_pause();
    turn++;
  }
  return NULL;
}

static void rally(int pauses) {
  flag = pauses;
  pthread_t other = start(answer, 1);
  answer(0), pthread_join(other, NULL);
  printf("%d\n", turn);
}

static double seconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

static void clocks(void) {
  start(report, 0);
  double wall = seconds(CLOCK_MONOTONIC), used = seconds(CLOCK_PROCESS_CPUTIME_ID), last = wall;
  for (int round = 0; round < 100; round++) {
    double now = seconds(CLOCK_MONOTONIC);
    if (now < last) puts("backwards");
    last = now;
  }
  printf("%.1f\n", (seconds(CLOCK_PROCESS_CPUTIME_ID) - used) / (seconds(CLOCK_MONOTONIC) - wall));
}

static void on_signal(int number) { flag = 1; }

static void poll_clock(void) {
  signal(SIGALRM, on_signal);
  setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 5}, NULL);
  while (!flag) seconds(CLOCK_MONOTONIC);
  puts("rang");
}

static void *take_for_ever(void *unused) {
  while (!flag) __sync_fetch_and_add(&arrived, 1);
  return NULL;
}

static void interrupt(void) {
  signal(SIGUSR1, on_signal);
  pthread_t thread = start(take_for_ever, 0);
  usleep(5), pthread_kill(thread, SIGUSR1), pthread_join(thread, NULL);
  puts("stopped");
}

static void *terminate(void *unused) { kill(getpid(), SIGTERM), _exit(0); }

static void listen(void) {
  pthread_t thread = start(report, 0);
  flag = putchar(getchar());
  pthread_join(thread, NULL);
}

static void show(const char *path) {
  FILE *file = fopen(path, "r");
  for (int letter; (letter = getc(file)) != EOF;) putchar(letter);
}

int main(int argc, char **arguments) {
#define CASE(name, action) if (!strcmp(arguments[1], name)) action
  CASE("count", count());
  CASE("visit", visit());
  CASE("spread", spread(atoi(arguments[2])));
  CASE("move", move());
  CASE("rally", rally(argc > 2));
  CASE("clocks", clocks());
  CASE("poll", poll_clock());
  CASE("interrupt", interrupt());
  CASE("kill", (start(terminate, 0), report(NULL)));
  CASE("listen", listen());
  CASE("show", show(arguments[2]));
}
