package fair

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func as(principal string) context.Context {
	return WithCaller(context.Background(), Caller{Principal: principal})
}

// join takes a ticket for each letter, as the caller of that name.
func join(l *Line, callers string) (tickets []*Ticket) {
	for _, caller := range callers {
		tickets = append(tickets, l.Join(as(string(caller))))
	}
	return tickets
}

// states has a letter for each ticket: r if it runs, w if it waits, and x if it was turned away.
func states(tickets ...*Ticket) (all string) {
	for _, t := range tickets {
		select {
		case <-t.decided:
			all += map[bool]string{true: "r", false: "x"}[t.Wait(context.Background()) == nil]
		default:
			all += "w"
		}
	}
	return all
}

func TestNoCallerTakesEverySlotOrPlace(t *testing.T) {
	for _, tt := range []struct {
		slots, places int
		callers, want string
	}{
		{8, 9, "aaaaaabbbccde", "rrrrwwrrwrwrw"},
		{1, 1, "aaa", "rwx"},
		{2, 3, "aaaaab", "rwwwxr"},
		{1, 3, "aaaabc", "rwxxww"},
		{1, 2, "abcd", "rwwx"},
		{2, 0, "abc", "rrx"},
	} {
		if got := states(join(NewLine(tt.slots, tt.places), tt.callers)...); got != tt.want {
			t.Errorf("%+v: got %s", tt, got)
		}
	}
}

func TestOnePrincipalIsACallerForEachPerson(t *testing.T) {
	l := NewLine(2, 2)
	for _, person := range []string{"kim", "lee"} {
		if got := states(l.Join(WithCaller(t.Context(), Caller{"p", person}))); got != "r" {
			t.Errorf("%s: %s", person, got)
		}
	}
}

func TestCallersTakeTurns(t *testing.T) {
	tickets, order := join(NewLine(1, 99), "aaaabbc"), ""
	for len(tickets) > 0 {
		i := strings.Index(states(tickets...), "r")
		order += tickets[i].caller.Principal
		tickets[i].Leave()
		tickets = slices.Delete(tickets, i, i+1)
	}
	if order != "aabcaba" {
		t.Error(order)
	}
}

func TestAWaitEndsWithItsContext(t *testing.T) {
	l := NewLine(1, 1)
	tickets := join(l, "ab")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := tickets[1].Wait(ctx); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	if tickets[1].Leave(); states(join(l, "c")...) != "w" {
		t.Error("its place was not given back")
	}
}

func TestALineLosesNoSlotAndNoPlace(t *testing.T) {
	const slots, places = 5, 7
	random, l := rand.New(rand.NewPCG(1, 2)), NewLine(slots, places)
	var tickets []*Ticket
	for range 5000 {
		if i := random.IntN(30); i < len(tickets) {
			tickets[i].Leave()
			tickets = slices.Delete(tickets, i, i+1)
		} else {
			tickets = append(tickets, join(l, string(rune('a'+random.IntN(4))))...)
		}
		all := states(tickets...)
		running, waiting := strings.Count(all, "r"), strings.Count(all, "w")
		if running > slots || waiting > places || running == 0 && waiting > 0 || l.freeSlots != slots-running || l.freePlaces != places-waiting {
			t.Fatalf("%s, with %d slots and %d places free", all, l.freeSlots, l.freePlaces)
		}
	}
}
