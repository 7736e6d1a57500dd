/* Threads with locks, conditions, pipes and thread-local data. With an argument: a deadlock, a kill or a race. */
#include "check.h"
#include <pthread.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#ifndef ROUNDS
#define ROUNDS 2000
#endif

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static __thread long own;
static volatile long total, racy, flag;
static int ends[2];
static char block[200000];

static void *add(void *amount) {
  volatile double sum = 0;
  pthread_barrier_wait(&barrier);
  for (int round = 0; round < ROUNDS; round++) {
    pthread_mutex_lock(&lock);
    total += (long)amount;
    pthread_mutex_unlock(&lock);
    own += (long)amount, sum += 0.5, racy = racy * 3 + (long)amount;
  }
  return (void *)(own + (long)sum);
}

static void *raise_flag(void *unused) { return (void *)(flag = 1); }
static void *take(void *mutex) { return (void *)(long)pthread_mutex_lock(mutex); }
static void *produce(void *unused) { return (void *)(long)(write(ends[1], block, sizeof block) + close(ends[1])); }
static void *terminate(void *unused) { kill(getpid(), SIGTERM), _exit(0); }
static void *doze(void *unused) { return (void *)(long)sleep(1000); }

static pthread_t start(void *(*body)(void *), void *argument) {
  pthread_t thread;
  pthread_create(&thread, NULL, body, argument);
  return thread;
}

static long join(pthread_t thread) {
  void *result;
  pthread_join(thread, &result);
  return (long)result;
}

int main(int count, char **arguments) {
  if (count > 1 && !strcmp(arguments[1], "deadlock")) take(&lock), join(start(take, &lock));
  if (count > 1 && !strcmp(arguments[1], "kill")) join(start(terminate, NULL));
  pthread_t adders[4];
  pthread_barrier_init(&barrier, NULL, 4);
  for (long at = 0; at < 4; at++) adders[at] = start(add, (void *)(at + 1));
  for (int at = 0; at < 4; at++) SHOW(join(adders[at]));
  SHOW(total + own);
  if (count > 1) return printf("%ld\n", racy), 0;

  start(raise_flag, NULL);
  while (!flag) continue;
  pipe(ends);
  pthread_t producer = start(produce, NULL);
  long received = 0;
  for (long got; (got = read(ends[0], block, 30000)) > 0;) received += got;
  SHOW(received + join(producer));

  struct timespec until, now;
  clock_gettime(CLOCK_REALTIME, &until);
  if ((until.tv_nsec += 10000000) >= 1000000000) until.tv_sec++, until.tv_nsec -= 1000000000;
  SHOW((take(&lock), pthread_cond_timedwait(&never, &lock, &until)));
  clock_gettime(CLOCK_REALTIME, &now);
  SHOW(now.tv_sec > until.tv_sec || now.tv_nsec >= until.tv_nsec);

  pthread_t sleeper = start(doze, NULL);
  SHOW((usleep(1000), pthread_cancel(sleeper), join(sleeper) == (long)PTHREAD_CANCELED));

  pthread_attr_t attributes;
  void *stack;
  size_t size;
  SHOW(pthread_getattr_np(pthread_self(), &attributes));
  pthread_attr_getstack(&attributes, &stack, &size);
  SHOW((size_t)((char *)&size - (char *)stack) < size);
#ifdef __x86_64__ /* qemu-i386 has no robust lists. */
  pthread_mutexattr_t kind;
  pthread_mutex_t robust;
  pthread_mutexattr_init(&kind), pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST), pthread_mutex_init(&robust, &kind);
  SHOW((join(start(take, &robust)), take(&robust)));
#endif
  pthread_exit(NULL);
}
