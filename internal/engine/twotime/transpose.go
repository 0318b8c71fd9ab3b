package twotime

import "github.com/keldysh-go/keldysh/internal/engine/history"

// With several ranks, a Formula's tasks go round the ranks. Each first gets the pairs of its tasks at
// all k points, and then returns the results: two all-to-all exchanges, of one row per k point each.

// transposed has a Formula's messages.
type transposed struct {
	before   []int          // per task, the blocks in earlier tasks of its rank
	in, out  [][]complex128 // per rank that owns k points, the pairs of this rank's tasks
	outgoing [][]complex128
}

func (s *Space) newTransposed() *transposed {
	return &transposed{out: make([][]complex128, s.ranks.Size()), outgoing: make([][]complex128, s.ranks.Size())}
}

// width is the number of elements that some arguments have at one time, at the k points of a rank.
func (f *Formula) width(arguments []Argument, rank int) (elements int) {
	for i, a := range arguments {
		elements += 2 * a.N * a.N * len(f.points(&arguments[i]).own[rank])
	}
	return elements
}

// slot returns the pair of argument i at k, for a task, among the messages from or to the owners of the k points.
func (f *Formula) slot(message func(owner int) []complex128, arguments []Argument, i, k, task int) pair {
	m, p := f.points(&arguments[i]), f.piece(task)
	owner, blocks := m.rank[k], p.To-p.From
	length := blocks * arguments[i].N * arguments[i].N
	list := message(owner)[f.transposed.before[task]*f.width(arguments, owner)+blocks*f.width(arguments[:i], owner)+2*length*m.place[k]:]
	return pair{list[:length], list[length:][:length]}
}

// eachOwn visits the pairs of the k points of this rank, with their places in the message for each task's rank.
func (f *Formula) eachOwn(messages [][]complex128, arguments []Argument, visit func(row, message pair)) {
	for task := range f.transposed.before {
		message := func(int) []complex128 { return messages[task%len(messages)] }
		for i, a := range arguments {
			for _, k := range f.points(&a).own[f.space.ranks.Rank()] {
				visit(f.pairOf(a, k, f.piece(task)), f.slot(message, arguments, i, k, task))
			}
		}
	}
}

func (f *Formula) applyOnRanks(tasks int) {
	t, ranks := f.transposed, f.space.ranks
	rank, blocks := ranks.Rank(), make([]int, ranks.Size())
	t.before = t.before[:0]
	for task := range tasks {
		p := f.piece(task)
		t.before = append(t.before, blocks[task%len(blocks)])
		blocks[task%len(blocks)] += p.To - p.From
	}
	for other := range blocks {
		t.outgoing[other] = resized(t.outgoing[other], blocks[other]*f.width(f.in, rank))
		t.out[other] = resized(t.out[other], blocks[rank]*f.width(f.out, other))
	}
	f.eachOwn(t.outgoing, f.in, func(row, message pair) { message.set(row) })
	t.in = ranks.Exchange(t.outgoing)
	f.space.Pool.For((tasks-rank+len(blocks)-1)/len(blocks), func(i, worker int) { f.task(rank+i*len(blocks), worker) })
	deliver := pair.set
	if f.add {
		deliver = pair.add
	}
	f.eachOwn(ranks.Exchange(t.out), f.out, deliver)
}

func resized(list []complex128, length int) []complex128 {
	if cap(list) < length {
		return make([]complex128, length, length+length/4)
	}
	return list[:length]
}

// input and output return where a task finds an argument at k, and where it leaves one.
func (f *Formula) input(i, k, task int, p history.Piece) pair {
	if f.transposed == nil {
		return f.pairOf(f.in[i], k, p)
	}
	return f.slot(func(owner int) []complex128 { return f.transposed.in[owner] }, f.in, i, k, task)
}

func (f *Formula) output(i, k, task int, p history.Piece) pair {
	if f.transposed == nil {
		return f.pairOf(f.out[i], k, p)
	}
	return f.slot(func(owner int) []complex128 { return f.transposed.out[owner] }, f.out, i, k, task)
}
