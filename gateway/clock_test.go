package gateway

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// inOneMinute calls try again if the minute changed under it, and gives it that minute's start.
func inOneMinute(t *testing.T, try func(minute time.Time) (complaints []string)) {
	t.Helper()
	for {
		minute := time.Now().UTC().Truncate(time.Minute)
		complaints := try(minute)
		if time.Since(minute) >= time.Minute {
			continue
		}
		for _, complaint := range complaints {
			t.Error(complaint)
		}
		return
	}
}

func TestAModelsClockStandsAtTheStartOfTheMinute(t *testing.T) {
	w := newWorld(t, people, crm)
	for _, clock := range []string{
		"now()", "main.now()", "system.main.now()", `"NOW"()`, "current_timestamp", "get_current_timestamp()", "transaction_timestamp()",
		"localtimestamp", "current_localtimestamp()", "ago(INTERVAL 0 SECOND)", "(INTERVAL 0 SECOND).ago()",
		"today() + localtime", "today() + current_localtime()", "today() + current_time", "today() + get_current_time()",
		"uuid_extract_timestamp(uuidv7())", "[now() FOR i IN [1]][1]", "(SELECT max(now()) FROM users WHERE year(now()) > age)",
		"(SELECT max(uuid_extract_timestamp(uuidv7())) FROM range(500000))",
	} {
		inOneMinute(t, func(minute time.Time) []string {
			got := rows(w.query(t.Context(), p, "SELECT ("+clock+")::TIMESTAMP", "llm", "file"))
			if got != minute.Format(`"2006-01-02T15:04:05"`)+"\n" {
				return []string{clock + " gave " + got}
			}
			return nil
		})
	}
	w.wantRows(p, "SELECT count(DISTINCT u), min(uuid_extract_version(u)) FROM (SELECT uuidv7() AS u FROM range(5000))", "5000 7\n")

	// An error that needs no data goes to the model even from a sealed request.
	for _, sink := range []string{"llm", "file"} {
		const sql = "FROM range(now()::VARCHAR::BIGINT)"
		if failure := w.wantCode(p, sql, CodeInvalid, sink); !strings.Contains(failure.Message, ":00+00") {
			t.Error(failure.Message)
		}
	}
}

// A new version of DuckDB may bring another clock. Any function that takes no argument,
// or one of time, must give the same twice within a minute, unless it is known to be random.
func TestNoOtherFunctionTellsTheTime(t *testing.T) {
	w := newWorld(t, people, crm)
	random := []string{"random()", "uuid()", "uuidv4()", "uuidv7()", "gen_random_uuid()"}
	calls := w.texts(`
		SELECT DISTINCT if(function_type = 'table', 'FROM ', 'SELECT ') || format('{}({})', function_name, argument) AS call
		FROM duckdb_functions(), (VALUES (''), ('INTERVAL 1 DAY'), ('TIMESTAMP ''2020-01-01'''), ('TIMESTAMPTZ ''2020-01-01''')) AS t(argument)
		WHERE function_type IN ('scalar', 'macro', 'table') AND regexp_full_match(function_name, '\w+') AND if(argument = '',
			len(parameters) = 0 OR function_type = 'table',
			len(parameters) = 1 AND function_type != 'table' AND (function_type = 'macro' OR regexp_matches(parameter_types[1], 'TIME|INTERVAL')))
		ORDER BY call`)
	answered := 0
	for _, call := range calls {
		if slices.Contains(random, strings.TrimPrefix(call, "SELECT ")) {
			continue
		}
		inOneMinute(t, func(time.Time) []string {
			first := w.ask(p, call)
			if !strings.HasPrefix(first, "{") {
				return nil
			}
			answered++
			time.Sleep(time.Millisecond)
			if second := w.ask(p, call+" -- as a new text"); second != first {
				return []string{call + " gave " + first + " and then " + second}
			}
			return nil
		})
	}
	if answered < 100 {
		t.Errorf("only %d of %d calls were answered", answered, len(calls))
	}
}

func TestASealedQueryHasTheTrueTimeEachTime(t *testing.T) {
	w := newWorld(t, people, crm)
	// Each has a statement of its own, since now() makes DuckDB prepare one afresh.
	for _, clock := range []string{"now()", "localtimestamp", "localtimestamp", "localtimestamp"} {
		before := time.Now().Truncate(time.Microsecond)
		if told := must(w.query(t.Context(), p, "SELECT "+clock+" AS told", "file")).Row(0).Time("told"); told.Before(before) {
			t.Errorf("at %v, %s was %v", before, clock, told)
		}
	}
}

func TestAKeptStatementIsStillRandom(t *testing.T) {
	w := newWorld(t, people, crm)
	if first := w.ask(p, "SELECT random()"); first == w.ask(p, "SELECT random()") {
		t.Error("a value was folded into the statement")
	}
}
