package gateway

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/plan"
)

func TestPlansRun(t *testing.T) {
	w := newWorld(t, people, `grant p on users { id, name, age, joined } where id < 4
		grant p on users { email } to { file }
		grant p on orders { id, user_id, total, placed }`)
	users, orders := plan.Scan{Relation: "USERS"}, plan.Scan{Relation: "orders"}
	project := func(p plan.Plan, columns ...string) plan.Plan { return plan.Project{Input: p, Columns: columns} }
	filter := func(p plan.Plan, column string, op plan.Op, value any) plan.Plan {
		return plan.Filter{Input: p, Where: plan.Compare{Column: column, Op: op, Value: value}}
	}
	sorted := func(p plan.Plan, column string) plan.Plan {
		return plan.Sort{Input: p, Keys: []plan.SortKey{{Column: column, Descending: true}}}
	}
	count := []plan.Measure{{Func: plan.Count, As: "n"}}
	byUser := plan.Aggregate{Input: plan.Join{Left: users, Right: orders, LeftKey: "id", RightKey: "user_id"}, GroupBy: []string{"Name"},
		Measures: []plan.Measure{{Func: plan.Sum, Column: "total", As: "sum"}, {Func: plan.Max, Column: "id", As: "id"}}}
	for _, tt := range []struct {
		plan plan.Plan
		want string
	}{
		{project(sorted(filter(users, "AGE", plan.GE, 18), "age"), "name", "ssn", "id"), "3 \"Cy\"\n1 \"Ada\"\n"},
		{project(filter(users, "name", plan.EQ, "x' OR true --"), "id"), ""},
		{project(filter(users, "joined", plan.LT, time.Date(2020, 1, 5, 1, 0, 0, 0, time.UTC)), "id"), "1\n"},
		{project(filter(orders, "total", plan.EQ, plan.Decimal("14.5")), "id"), "2\n"},
		{project(plan.Filter{Input: users, Where: plan.And{plan.In{Column: "id", Values: []any{1, 2}}, plan.Not{Term: plan.Or{plan.IsNull{Column: "age"}, plan.Compare{Column: "age", Op: plan.LT, Value: 17.5}}}}}, "id"), "1\n"},
		{plan.Limit{Input: sorted(filter(byUser, "sum", plan.GT, 140), "sum"), Rows: 1}, "\"Cy\" 188.50 3\n"},
		{plan.Aggregate{Input: project(users, "ssn"), Measures: count}, "3\n"},
		{project(users, "ssn"), ""},
		{filter(users, "ssn", plan.EQ, "x"), "unknown_column"},
		{filter(users, "email", plan.EQ, "x"), "wrong_sink"},
		{project(plan.Join{Left: users, Right: users, LeftKey: "ssn", RightKey: "ssn"}, "id"), "unknown_column"},
		{plan.Aggregate{Input: users, GroupBy: []string{"region"}, Measures: count}, "unknown_column"},
		{sorted(users, "ssn"), "unknown_column"},
		{plan.Aggregate{Input: plan.Scan{Relation: `Odd "Name"`}, Measures: count}, "unknown_table"},
		{filter(users, "age", plan.EQ, "old"), "invalid"},
		{filter(users, "age", "; DROP", 1), "invalid"},
		{filter(users, "age", plan.EQ, []int{1}), "invalid"},
		{filter(project(users, "id"), "age", plan.EQ, 1), "invalid"},
		{plan.Aggregate{Input: users, Measures: []plan.Measure{{Func: "stats", Column: "age", As: "x"}}}, "invalid"},
		{nil, "invalid"},
	} {
		q, err := must(w.admit(p)).Plan(t.Context(), tt.plan)
		if got := rows(collect(t.Context(), q, err)); got != tt.want && !strings.HasPrefix(got, tt.want+": ") {
			t.Errorf("%s:\n got %q\nwant %q", plan.Format(tt.plan), got, tt.want)
		}
	}
}

func TestReadsNeverUnderReports(t *testing.T) {
	w := newWorld(t, people, crm)
	const all = "[id name region age]"
	for sql, want := range map[string]string{
		"SELECT count(*) FROM users": "[]", "SELECT u.NAME FROM users u WHERE age > 1": "[name age]", "SELECT name.upper() FROM users": "[name]",
		"SELECT 1 FROM users JOIN (SELECT 1 AS id) USING (id)": "[id]",
		"FROM (SELECT id FROM users)":                          "[id]", "WITH c AS (SELECT age FROM users) SELECT * FROM c, range(1)": "[age]", "SELECT EXISTS (FROM users WHERE id = 1)": "[id]",
		"SELECT v.*, age FROM users, (SELECT 1) v": "[age]", "SELECT u.* FROM users u": all, "SELECT j.* FROM (users JOIN range(1) ON true) j": all, "SELECT USERS.* FROM main.users": all,
		"SELECT v.id, U.age FROM users u, (SELECT 1 AS id) v": "[age]", "SELECT main.users.id FROM users": "[id]", "SELECT (SELECT u.id FROM (SELECT 1) u) FROM users u": "[id]",
		"FROM (FROM users)": all, "WITH users AS (FROM users) FROM users": all, "FROM (SELECT 1), users": all, "SELECT EXISTS (FROM (FROM users) v(a, b) WHERE b = '')": all,
		"SELECT EXISTS (SELECT DISTINCT * FROM users OFFSET 2)": all, "SELECT (1, 'a', 'b', 2) IN (FROM users)": all, "WITH users AS (SELECT 1) FROM main.users": all,
		"FROM users": all, "SELECT u FROM users u": all, "SELECT #2 FROM users": all, "SELECT b FROM users u(a, b)": all, "SELECT 1 FROM users NATURAL JOIN users v": all,
	} {
		if got := fmt.Sprint(must(must(w.admit(p)).SQL(t.Context(), sql)).Reads()["users"]); got != want {
			t.Errorf("%s: got %s, want %s", sql, got, want)
		}
	}
}
