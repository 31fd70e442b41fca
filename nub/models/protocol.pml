/* The nub protocol, with a link that may be cut at any moment and a debugger that then comes back.
 *
 * Checked: the nub never gets a request that its state forbids; each debugger hears of the current
 * stop exactly once; no step's trap outlives its debugger; and nobody waits for ever. With
 * -DFORGETFUL the nub does not repeat the stop to a new debugger, who then waits for ever. */
#define STOPS 3
#define CUTS 2

mtype = { HELLO, PLANT, UNPLANT, RESUME, INTERRUPT, DONE, STOPPED, ENDED };
mtype = { IS_STOPPED, IS_RUNNING, HAS_ENDED };

chan requests = [3] of { mtype };
chan answers = [4] of { mtype, byte };

mtype state = IS_STOPPED;
byte serial = 1, cuts;
bool linked, told, step_trap, interrupted;

inline stop() {
  serial++;
  state = IS_STOPPED;
  told = false;
  interrupted = false;
  step_trap = step_trap && linked
}

inline cut() {
  cuts++;
  linked = false;
  do
  :: requests ? _
  :: answers ? _, _
  :: empty(requests) && empty(answers) -> break
  od;
  step_trap = step_trap && state != IS_STOPPED
}

active proctype Nub() {
  mtype request;
end:
  do
  :: atomic { requests ? request ->
       if
       :: request == HELLO -> linked = true; step_trap = false;
#ifndef FORGETFUL
          told = false;
#endif
          answers ! DONE, state
       :: request != HELLO && state == HAS_ENDED
       :: else ->
          if
          :: request == PLANT -> step_trap = true
          :: request == UNPLANT -> step_trap = false
          :: request == INTERRUPT -> interrupted = (state == IS_RUNNING)
          :: request == RESUME -> assert(state == IS_STOPPED); state = IS_RUNNING; told = false
          fi
       fi }
  :: atomic { state == IS_RUNNING && (serial < STOPS || interrupted) -> stop() }
  :: atomic { state == IS_RUNNING -> state = HAS_ENDED; told = false; step_trap = false }
  :: atomic { linked && !told && state != IS_RUNNING ->
       told = true;
       answers ! (state == HAS_ENDED -> ENDED : STOPPED), serial }
  od
}

active proctype Debugger() {
  byte heard, last;
  mtype kind;
connect:
  last = 0;
  assert(linked || state != IS_STOPPED || !step_trap);
  requests ! HELLO;
  do
  :: answers ? kind, heard ->
     if
     :: kind == DONE && heard == IS_RUNNING -> requests ! INTERRUPT
     :: kind == DONE && heard != IS_RUNNING
     :: kind == ENDED -> break
     :: kind == STOPPED ->
        assert(state == IS_STOPPED && heard == serial && heard > last);
        last = heard;
        if
        :: requests ! PLANT
        :: requests ! UNPLANT
        :: atomic { cuts < CUTS -> cut(); goto connect }
        fi;
        requests ! RESUME
     fi
  :: atomic { cuts < CUTS && !timeout && (nempty(requests) || state == IS_RUNNING) ->
       cut(); goto connect }
  od
}
