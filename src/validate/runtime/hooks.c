/* What instrumented code calls. */

/* Lies in each function's stack frame; instrument.rs gives it FRAME_WORDS words. */
struct frame {
  /* Spans the function's stack objects. */
  word low, high;
  tag callers_context, context;
};

PER_THREAD struct {
  /* The thread's own stack. */
  word bottom, top;
  /* Above its frames lie the process's arguments, or the thread's variables. */
  word frames_end;
  /* The lowest address in it that may still have a tag. */
  word lowest;
  int started;
} stack;

/* Generated with the module. */
void __tig_add_globals(void), __tig_add_thread_locals(void);

extern word __libc_stack_end;
word pthread_self(void);
int pthread_getattr_np(word, void *), pthread_attr_getstack(void *, word *, word *);
int pthread_attr_destroy(void *);

/* The stack pointer of the function that called this one. */
#define CALLERS_STACK ((word)__builtin_frame_address(0) + 16)

/* Runs when a thread first enters the program's code, which may be before any constructor. */
__attribute__((noinline)) static void start_thread(void) {
  stack.started = 1;
  int is_first = !header, error = *__errno_location();
  if (is_first) open_log(), start_observations(), start_histories(), __tig_add_globals();
  word attributes[8], size;
  if (pthread_getattr_np(pthread_self(), attributes) == 0) {
    pthread_attr_getstack(attributes, &stack.bottom, &size);
    pthread_attr_destroy(attributes);
    stack.lowest = stack.top = stack.bottom + size;
    word variable = (word)__errno_location();
    stack.frames_end = variable - stack.bottom < size ? variable : __libc_stack_end;
    /* A thread that has ended may have left tags here. */
    if (!is_first) paint(stack.bottom, size, 0);
  }
  __tig_add_thread_locals();
  *__errno_location() = error;
}

void __tig_variable(word start, word size, word object) { paint(start, size, object); }

/* Libraries give one function several names. The probe numbers past the last record that. */
void __tig_function(word address, word object) {
  tag earlier = owner_of(address);
  if (earlier) intern(&header->observations, header->probes + object, earlier);
  else paint(address, 1, object);
}

void __tig_enter(struct frame *frame, word probe) {
  frame->low = -1, frame->high = 0;
  frame->callers_context = context;
  if (!(context & REPLACED)) context = 0;
  frame->context = context;
  if (!stack.started) start_thread();
  if (!context) observe(probe, 0);
}

void __tig_leave(struct frame *frame) {
  if (frame->high) paint(frame->low, frame->high - frame->low, 0);
  context = frame->callers_context;
}

void __tig_slot(struct frame *frame, word start, word size, word object) {
  paint(start, size, object);
  if (start < frame->low) frame->low = start;
  if (start + size > frame->high) frame->high = start + size;
  if (start < stack.lowest && start >= stack.bottom) stack.lowest = start;
}

static word unowned_bytes(word start, word most) {
  word size = 0;
  while (size < most && !owner_of(start + size)) size++;
  return size;
}

/* The arguments on the stack end at the caller's objects, or else within `most` bytes. */
void __tig_variadic(struct frame *frame, word *list, word most, word object) {
  enum { ON_STACK = 1, IN_REGISTERS = 2, REGISTER_BYTES = 176 };
  __tig_slot(frame, list[ON_STACK], unowned_bytes(list[ON_STACK], most), object);
  __tig_slot(frame, list[IN_REGISTERS], unowned_bytes(list[IN_REGISTERS], REGISTER_BYTES), object);
}

/* After an exception, a longjmp or the end of a variable-length array: all below is gone. */
void __tig_unwound(struct frame *frame) {
  if (context != frame->context) disown_recent_blocks();
  context = frame->context;
  word here = CALLERS_STACK;
  if (stack.lowest < here && here <= stack.top) {
    paint(stack.lowest, here - stack.lowest, 0);
    stack.lowest = here;
  }
}

void __tig_access(word probe, word start, word size) {
  if (context & REPLACED || !size) return;
  tag owner = observe_access(probe, start, size);
  /* Nothing tells when a library's frame dies. */
  int is_in_librarys_frame = !owner && start >= stack.bottom && start < stack.frames_end;
  if (is_memory(start, size) && !is_in_librarys_frame) add_to_histories(probe, start, size, owner);
}

/* If the callee is a library's, the blocks that it allocates get its own tag. */
void __tig_indirect_call(word probe, word callee) {
  if (context & REPLACED) return;
  context = owner_of(callee), recent.count = 0;
  observe(probe, context);
}

void __tig_modelled_call(word object, word is_replaced) {
  if (!(context & REPLACED)) context = object | (is_replaced ? REPLACED : 0), recent.count = 0;
}

void __tig_returned(struct frame *frame) { context = frame->context; }

/* A model says that its function returns a new block of this size. */
void __tig_carved(word start, word size, word object) {
  if (context & REPLACED) return;
  /* A header in front has the object's tag, but no offset within it. */
  if (newest.site == object && start - newest.start < newest.size)
    fill(ORIGIN, newest.start, start - newest.start, 0);
  add_block(start, size, object);
}

/* The model gives no size, so the block runs to the end of the object that it was part of. */
void __tig_carved_rest(word start, word object) {
  tag owner = owner_of(start);
  unsigned origin = value_at(page_at(start), ORIGIN, start);
  word end = start;
  for (word part = PAGE; owner && run_at(OWNER, end, &part) == owner; end += part, part = PAGE)
    if (run_at(ORIGIN, end, &part) != origin) break;
  __tig_carved(start, end - start, object);
}

void __tig_wrapper_call(void) { newest.size = 0; }

/* The block that a wrapper made and returned becomes the object of this call. The bytes are handed
 * out for the first time, so their lifetime goes on. */
void __tig_wrapped(word result, word site, word object) {
  if (newest.site == site && result - newest.start < newest.size)
    fill(OWNER, newest.start, newest.size, object);
}

/* A pool hands out `size` bytes, which starts a new lifetime. A slot of a free list goes on to the
 * next that was handed out. The first byte of each is marked as its own origin. */
void __tig_handed_out(word start, word size, word has_slots) {
  enum { LARGEST_BLOCK = 1 << 28, LARGEST_SLOT = 1 << 12 };
  tag owner = owner_of(start);
  if (!start || size > LARGEST_BLOCK) return;
  word end = start + (size ? size : 1);
  for (word part = PAGE; has_slots && end < start + LARGEST_SLOT; end += part, part = PAGE)
    if (run_at(OWNER, end, &part) != owner || run_at(ORIGIN, end, &part) == (unsigned)end) break;
  fill(HISTORY, start, end - start, 0);
  if (!has_slots) return;
  fill(ORIGIN, start, size, 0);
  fill(ORIGIN, start, 1, start);
}
