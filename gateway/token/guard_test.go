package token

import (
	"crypto/ed25519"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/biscuit-auth/biscuit-go/v2/pb"
	"google.golang.org/protobuf/proto"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// signed returns a well-signed token of these blocks, whatever they hold.
func signed(blocks ...[]byte) string {
	var chain []*pb.SignedBlock
	key := private
	for _, block := range blocks {
		nextPublic, next, _ := ed25519.GenerateKey(nil)
		chain = append(chain, &pb.SignedBlock{
			Block:     block,
			NextKey:   &pb.PublicKey{Algorithm: pb.PublicKey_Ed25519.Enum(), Key: nextPublic},
			Signature: ed25519.Sign(key, slices.Concat(block, make([]byte, 4), nextPublic)),
		})
		key = next
	}
	proof := &pb.Proof{Content: &pb.Proof_NextSecret{NextSecret: key.Seed()}}
	return text(must(proto.Marshal(&pb.Biscuit{Authority: chain[0], Blocks: chain[1:], Proof: proof})))
}

func blocksOf(tok string) (blocks [][]byte) {
	edited(tok, func(b *pb.Biscuit) {
		blocks = append(blocks, b.Authority.Block)
		for _, block := range b.Blocks {
			blocks = append(blocks, block.Block)
		}
	})
	return blocks
}

// resigned edits one block of `check if sink($s), $s == "file"` on a minted token.
func resigned(index int, edit func(*pb.Block)) string {
	blocks := blocksOf(withBlock(minted(), `check if sink($s), $s == "file";`))
	var block pb.Block
	must(0, proto.Unmarshal(blocks[index], &block))
	edit(&block)
	blocks[index] = must(proto.MarshalOptions{AllowPartial: true}.Marshal(&block))
	return signed(blocks...)
}

func withOps(edit func(ops []*pb.Op) []*pb.Op) string {
	return resigned(1, func(b *pb.Block) {
		e := b.ChecksV2[0].Queries[0].Expressions[0]
		e.Ops = edit(e.Ops)
	})
}

func withTerm(term *pb.TermV2) string {
	return withOps(func(ops []*pb.Op) []*pb.Op { return []*pb.Op{ops[0], {Content: &pb.Op_Value{Value: term}}, ops[2]} })
}

func symbolTerm(index uint64) *pb.TermV2 {
	return &pb.TermV2{Content: &pb.TermV2_String_{String_: index}}
}

// hostileTokens maps a name to a token, and to the words that must refuse it.
func hostileTokens() map[string][2]string {
	const damaged = "not a whole Biscuit token"
	later := func(datalog string) string { return withBlock(minted(), datalog) }
	first := func(datalog string) string { return withAuthority(`principal("a");` + untilEvening + datalog) }
	deep := symbolTerm(0)
	for range 1000 {
		deep = &pb.TermV2{Content: &pb.TermV2_Set{Set: &pb.TermSet{Set: []*pb.TermV2{deep}}}}
	}
	return map[string][2]string{
		"empty":      {" \n", "empty"},
		"not base64": {"a token!", damaged},
		"huge":       {strings.Repeat("A", 1<<20), "longer than 32768"},

		"library panics on byte sets": {later(`check if [hex:aa] == [hex:aa];`), "not text"},
		"library prints type errors":  {later(`check if sink($s), $s < "a";`), "wrong kind"},
		"library stalls on joins":     {later(`a(1); a(2); a(3); check if a($a), a($b), a($c), a($d), a($e), false;`), "holds a fact"},
		"fact in a later block":       {later(`sink("llm");`), "holds a fact"},
		"second principal appended":   {later(`principal("admin");`), "holds a fact"},
		"rule":                        {later(`sink("llm") <- time($t);`), "holds a rule"},
		"probe of the policy":         {later(`check if right($p, $r, $c);`), `asks about "right"`},
		"wrong arity":                 {later(`check if column($c);`), `asks about "column"`},
		"regular expression":          {later(`check if sink($s), $s.matches("(a+)+");`), "matches"},
		"concatenation":               {later(`check if sink($s), $s + $s == "a";`), "arithmetic"},
		"length":                      {later(`check if sink($s), $s.length() == $s.length();`), "length"},
		"unbound variable":            {later(`check if $s == "a";`), "no predicate binds"},
		"not a condition":             {later(`check if sink($s), $s;`), "wrong kind"},
		"negated text":                {later(`check if sink($s), !$s;`), "wrong kind"},
		"time as a name":              {later(`check if time($x), sink($x);`), "wrong kind"},

		"no expiry":             {withAuthority(`principal("a");`), "no expiry"},
		"expiry appended":       {withBlock(withAuthority(`principal("a");`), untilEvening), "no expiry"},
		"expiry with a way out": {withAuthority(`principal("a"); check if time($t), $t < 2030-01-01T00:00:00Z or sink("llm");`), "no expiry"},
		"start but no end":      {withAuthority(`principal("a"); check if time($t), $t > 2030-01-01T00:00:00Z;`), "no expiry"},
		"no principal":          {withAuthority(untilEvening), "no principal"},
		"two principals":        {first(`principal("b");`), "more than one principal"},
		"two audiences":         {first(`audience("a"); check if audience("b");`), "more than one audience"},
		"empty audience":        {first(`audience("");`), "is empty"},
		"a right of its own":    {first(`right("a", "users", "ssn");`), `fact "right"`},
		"a sink of its own":     {first(`sink("llm");`), `fact "sink"`},
		"number as attribute":   {first(`attr("level", 3);`), "in quotes"},
		"rule in authority":     {first(`task("x") <- principal($p);`), "holds a rule"},

		"short proof key": {edited(minted(), func(b *pb.Biscuit) { b.Proof.Content = &pb.Proof_NextSecret{NextSecret: []byte{1}} }), damaged},
		"no proof":        {edited(minted(), func(b *pb.Biscuit) { b.Proof.Content = nil }), damaged},
		"short next key":  {edited(minted(), func(b *pb.Biscuit) { b.Authority.NextKey.Key = []byte{1} }), damaged},
		"P-256 next key":  {edited(minted(), func(b *pb.Biscuit) { *b.Authority.NextKey.Algorithm = 1 }), "P-256"},
		"a field twice":   {text(append([]byte{0x08, 1}, raw(minted())...)), damaged},
		"unknown field":   {text(append(raw(minted()), 0x78, 1)), damaged},

		"wild symbol":       {withTerm(symbolTerm(1 << 63)), damaged},
		"symbol in a gap":   {withTerm(symbolTerm(500)), damaged},
		"empty term":        {withTerm(&pb.TermV2{}), "not text"},
		"deep set":          {withTerm(deep), damaged},
		"empty set":         {withTerm(&pb.TermV2{Content: &pb.TermV2_Set{Set: &pb.TermSet{}}}), "empty set"},
		"far date":          {withTerm(&pb.TermV2{Content: &pb.TermV2_Date{Date: 1 << 63}}), "9999"},
		"missing operator":  {withOps(func(ops []*pb.Op) []*pb.Op { return append(ops, &pb.Op{}) }), damaged},
		"missing kind":      {withOps(func(ops []*pb.Op) []*pb.Op { ops[2].GetBinary().Kind = nil; return ops }), damaged},
		"expiry of no kind": {resigned(0, func(b *pb.Block) { b.ChecksV2[0].Queries[0].Expressions[0].Ops[2].GetBinary().Kind = nil }), damaged},
		"unary of no kind":  {withOps(func(ops []*pb.Op) []*pb.Op { return append(ops, &pb.Op{Content: &pb.Op_Unary{Unary: &pb.OpUnary{}}}) }), damaged},
		"stack too short":   {withOps(func(ops []*pb.Op) []*pb.Op { return ops[1:] }), damaged},
		"stack too long":    {withOps(func(ops []*pb.Op) []*pb.Op { return append(ops, ops...) }), damaged},
		"too many terms":    {withOps(func(ops []*pb.Op) []*pb.Op { return slices.Repeat(ops, 700) }), "2048 terms"},
		"too many symbols":  {resigned(1, func(b *pb.Block) { b.Symbols = append(b.Symbols, numbered("n", 2000)...) }), "1024 different"},
		"repeated symbol":   {resigned(1, func(b *pb.Block) { b.Symbols = append(b.Symbols, "CRM") }), damaged},
		"older version":     {resigned(1, func(b *pb.Block) { *b.Version = 2 }), damaged},
		"newer version":     {resigned(1, func(b *pb.Block) { *b.Version = 4 }), "newer"},
		"reject if":         {resigned(1, func(b *pb.Block) { b.ChecksV2[0].ProtoReflect().SetUnknown([]byte{0x10, 2}) }), "reject if"},
		// The principal's index is one that only the holder's block defines.
		"symbol defined later": {resigned(0, func(b *pb.Block) {
			b.FactsV2[0].Predicate.Terms[0] = symbolTerm(1024 + uint64(len(b.Symbols)))
		}), damaged},
	}
}

func TestHostileTokensAreRefusedInSilence(t *testing.T) {
	check(t, resigned(1, func(*pb.Block) {}), "t/c/file", "t/c/llm") // the edits are what is refused
	tokens := hostileTokens()
	stdout := must(os.Create(filepath.Join(t.TempDir(), "stdout")))
	defer stdout.Close()
	defer func(f *os.File) { os.Stdout = f }(os.Stdout)
	os.Stdout = stdout
	for name, tt := range tokens {
		_, verifyErr := Verify(tt[0], public)
		_, attenuateErr := Attenuate(tt[0], Scope{Expires: noon})
		_, inspectErr := Inspect(tt[0])
		for _, err := range []error{verifyErr, attenuateErr, inspectErr} {
			if !errors.Is(err, ErrMalformed) || !strings.Contains(err.Error(), tt[1]) {
				t.Errorf("%s: got %v, want %q", name, err, tt[1])
			}
		}
	}
	if printed := must(os.ReadFile(stdout.Name())); len(printed) > 0 {
		t.Errorf("wrote to stdout: %s", printed)
	}
}

// FuzzEnvelope looks for bytes that crash a reader, or that verify as a token
// other than the one that was signed.
func FuzzEnvelope(f *testing.F) {
	tok := must(Attenuate(minted(), Scope{Tables: []string{"a"}, Columns: []string{"b.x"}, Sinks: []string{"file"}}))
	f.Add(raw(tok))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = Inspect(text(data))
		_, _ = Attenuate(text(data), Scope{Sinks: []string{"llm"}})
		v, err := Verify(text(data), public)
		if err != nil && !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrSignature) {
			t.Fatalf("an error of no kind: %v", err)
		}
		if err == nil && (v.Allows(noon, "", "b", "y", "file") || v.Allows(noon, "", "a", "x", "llm")) {
			t.Fatal("the token was widened")
		}
	})
}

// FuzzBlocks signs whatever it makes, so that it gets past the signatures as a
// holder or a careless minter would.
func FuzzBlocks(f *testing.F) {
	for _, tt := range hostileTokens() {
		var envelope pb.Biscuit
		if data, err := decodeText(tt[0]); err == nil && len(data) < 1000 && proto.Unmarshal(data, &envelope) == nil {
			blocks := append(blocksOf(tt[0]), nil)
			f.Add(blocks[0], blocks[1])
		}
	}
	g := newGenerator(3)
	for range 20 {
		blocks := blocksOf(appended(withAuthority(`principal("a");`+untilEvening), g.checks()))
		f.Add(blocks[0], blocks[1])
	}
	f.Fuzz(func(t *testing.T, authority, block []byte) {
		if authority == nil || block == nil {
			return // a required field
		}
		tok := signed(authority, block)
		_, inspectErr := Inspect(tok)
		child, err := Verify(tok, public)
		if (err == nil) != (inspectErr == nil) {
			t.Fatalf("the guard says %v, and Verify says %v", inspectErr, err)
		}
		if err != nil {
			return
		}
		parent := verified(signed(authority))
		sample := []ask{g.ask(), g.ask(), g.ask()}
		requireNarrower(t, parent, child, sample)
		// The library does not fold case.
		if !hasCapitals(authority, block) {
			requireSameAsLibrary(t, tok, sample)
		}
	})
}

func hasCapitals(blocks ...[]byte) bool {
	for _, data := range blocks {
		var block pb.Block
		must(0, proto.Unmarshal(data, &block))
		if slices.ContainsFunc(block.Symbols, func(s string) bool { return s != ascii.Fold(s) }) {
			return true
		}
	}
	return false
}
