package engine

import (
	"context"
	"errors"
	"syscall"
	"testing"
	"time"
)

// grow takes memory that is not Go's, while a statement on e runs, until it is stopped.
func grow(t *testing.T, e *Engine, steps int) error {
	const step = 4 << 20
	memory, err := syscall.Mmap(-1, 0, steps*step, syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Munmap(memory) })
	_, err = call(t.Context(), e, "", time.Minute, func(ctx context.Context, _ *session) (int, error) {
		for i := 0; i < len(memory) && ctx.Err() == nil; i += 4096 {
			if memory[i] = 1; i%step == 0 {
				time.Sleep(5 * time.Millisecond)
			}
		}
		return 0, context.Cause(ctx)
	})
	return err
}

func TestOnlyAStatementsOwnGrowthStopsIt(t *testing.T) {
	with := func(set func(*Config)) *Engine {
		e := newEngine(t)
		e.config.MemoryBytes = 32 << 20
		set(&e.config)
		return e
	}
	sealed := newEngine(t)
	if err := grow(t, with(func(c *Config) { c.Yields = sealed }), 500); !errors.Is(err, ErrMemory) {
		t.Errorf("alone: %v", err)
	}
	if err := grow(t, with(func(c *Config) { c.OtherMemory = func() int64 { return 200 << 20 } }), 50); err != nil {
		t.Errorf("beside a script: %v", err)
	}
	sealed.slots.taken <- struct{}{}
	if err := grow(t, with(func(c *Config) { c.Yields = sealed }), 50); err != nil {
		t.Errorf("beside a sealed query: %v", err)
	}
}
