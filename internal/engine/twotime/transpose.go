package twotime

import "github.com/keldysh-go/keldysh/internal/engine/history"

// With several ranks, a Formula's tasks go round the ranks. Each first gets the pairs of its tasks at
// all k points, and then returns the results: two all-to-all exchanges, of one row per k point each.

// transposed has a Formula's messages.
type transposed struct {
	first    []int          // the first k point of each rank, and the end
	before   []int          // per task, the blocks in earlier tasks of its rank
	in, out  [][]complex128 // per rank that owns k points, the pairs of this rank's tasks
	outgoing [][]complex128
}

func (s *Space) newTransposed(momenta int) *transposed {
	size := s.ranks.Size()
	t := &transposed{first: make([]int, size+1), out: make([][]complex128, size), outgoing: make([][]complex128, size)}
	for k := range momenta {
		t.first[s.owner(Mesh(1, momenta), k)+1] = k + 1
	}
	return t
}

// width is the number of elements that some arguments have at one time.
func width(arguments []Argument) (elements int) {
	for _, a := range arguments {
		elements += 2 * a.N * a.N
	}
	return elements
}

// slot returns the pair of argument i at k, for a task, in a message from or to the owner of k.
func (f *Formula) slot(message []complex128, arguments []Argument, i, k, task int) pair {
	t, p := f.transposed, f.piece(task)
	owner, blocks := f.space.owner(Mesh(1, f.mesh.points), k), p.To-p.From
	points, length := t.first[owner+1]-t.first[owner], blocks*arguments[i].N*arguments[i].N
	at := points*(t.before[task]*width(arguments)+blocks*width(arguments[:i])) + 2*length*(k-t.first[owner])
	return pair{message[at:][:length], message[at+length:][:length]}
}

// eachOwn visits the pairs of the k points of this rank, with their places in the message for each task's rank.
func (f *Formula) eachOwn(messages [][]complex128, arguments []Argument, visit func(row, message pair)) {
	t, rank := f.transposed, f.space.ranks.Rank()
	for task := range t.before {
		for i, a := range arguments {
			for k := t.first[rank]; k < t.first[rank+1]; k++ {
				visit(f.pairOf(a, k, f.piece(task)), f.slot(messages[task%len(messages)], arguments, i, k, task))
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
		t.outgoing[other] = resized(t.outgoing[other], (t.first[rank+1]-t.first[rank])*blocks[other]*width(f.in))
		t.out[other] = resized(t.out[other], (t.first[other+1]-t.first[other])*blocks[rank]*width(f.out))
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
	return f.slot(f.transposed.in[f.space.owner(Mesh(1, f.mesh.points), k)], f.in, i, k, task)
}

func (f *Formula) output(i, k, task int, p history.Piece) pair {
	if f.transposed == nil {
		return f.pairOf(f.out[i], k, p)
	}
	return f.slot(f.transposed.out[f.space.owner(Mesh(1, f.mesh.points), k)], f.out, i, k, task)
}
