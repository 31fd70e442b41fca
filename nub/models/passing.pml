/* Two threads and one breakpoint. To go on from a trap, a thread must execute the instruction under
 * it, so the nub takes the trap out for a moment. Every pass must still be reported as a hit.
 *
 * The nub holds the other thread meanwhile. With -DSWITCHING it does not, and a hit is lost. */
#define THREADS 2
#define PASSES 2
#define NOBODY THREADS

bool planted = true;
bool held[THREADS], trapped[THREADS];
byte passer = NOBODY;
byte hits, passes, finished;

proctype Thread(byte self) {
  byte done;
  do
  :: atomic { done < PASSES && !held[self] && !trapped[self] ->
       if
       :: planted -> trapped[self] = true
       :: else -> passes++; done++;
          if
          :: passer == self -> passer = NOBODY; held[self] = true /* its single step is over */
          :: else
          fi
       fi }
  :: done == PASSES -> finished++; break
  od
}

proctype Nub() {
  byte t;
end:
  do
  :: if
     :: trapped[0] -> t = 0
     :: trapped[1] -> t = 1
     fi;
     hits++;
#ifndef SWITCHING
     held[1 - t] = true;
#endif
     planted = false;
     atomic { passer = t; trapped[t] = false };
     passer == NOBODY;
     planted = true;
     held[0] = false;
     held[1] = false
  od;
}

init {
  atomic { run Thread(0); run Thread(1); run Nub() };
  finished == THREADS;
  assert(hits == passes && passes == THREADS * PASSES)
}
