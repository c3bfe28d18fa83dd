#!/bin/sh
# A wrapper for rustc. Unit tests compile the core once more, and optimising it in full would take
# far longer than they run. Cargo's profiles cannot say this without rebuilding the dependencies.
case " $* " in
  *" --crate-name sparseprec_core "*" --test "*) exec "$@" -C opt-level=1 -C lto=off ;;
  *) exec "$@" ;;
esac
