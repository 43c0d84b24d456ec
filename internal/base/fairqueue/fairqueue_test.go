package fairqueue

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

var pool Pool[int]

func push(q *Queue[int], key Key, length, number int) {
	f := pool.Get(length)
	f.Note = number
	q.Push(key, f)
}

func TestLanesKeepTheirOrderAndNoFrameIsLost(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var q Queue[int]
		model := map[Key][]int{}
		frames, bytes, number := 0, 0, 0
		gone := func(f *Frame[int], at int) {
			if model[f.key][at] != f.Note {
				t.Fatalf("frame %d is not at place %d of %v", f.Note, at, model[f.key])
			}
			model[f.key] = slices.Delete(model[f.key], at, at+1)
			frames--
			bytes -= len(f.Bytes)
		}
		t.Repeat(map[string]func(*rapid.T){
			"push": func(t *rapid.T) {
				for range rapid.IntRange(1, 5).Draw(t, "frames") {
					key := Key{Source: rapid.Uint64Range(0, 3).Draw(t, "source"), Lane: rapid.Uint8Range(0, 2).Draw(t, "lane")}
					length := rapid.IntRange(14, 70_000).Draw(t, "length")
					number++
					push(&q, key, length, number)
					model[key] = append(model[key], number)
					frames++
					bytes += length
				}
			},
			"send some of a batch": func(t *rapid.T) {
				var batch []*Frame[int]
				for range rapid.IntRange(0, frames).Draw(t, "batch") {
					batch = append(batch, q.Pop())
				}
				sent := rapid.IntRange(0, len(batch)).Draw(t, "sent")
				for _, f := range slices.Backward(batch[sent:]) {
					q.Unpop(f)
				}
				for _, f := range batch[:sent] {
					gone(f, 0)
				}
			},
			"overflow": func(t *rapid.T) {
				if frames == 0 {
					t.Skip()
				}
				_, newest := q.Fattest()
				q.Remove(newest)
				gone(newest, len(model[newest.key])-1)
			},
			"": func(t *rapid.T) {
				if q.Frames() != frames || q.Bytes() != bytes || len(slices.Collect(q.All())) != frames || (q.Memory() == 0) != (frames == 0) {
					t.Fatalf("it counts %d frames of %d bytes, and has %d of %d", q.Frames(), q.Bytes(), frames, bytes)
				}
			},
		})
	})
}

func TestSourcesShareByBytesHoweverManyLanesTheyUse(t *testing.T) {
	var q Queue[int]
	for i := range 3000 {
		push(&q, Key{Source: 1, Lane: uint8(i % 30)}, 1500, 0)
		push(&q, Key{Source: 2}, 100, 0)
	}
	served := map[uint64]int{}
	lanes := map[Key]bool{}
	for range 2000 {
		// A link that takes one frame of each batch must not change the shares.
		batch := []*Frame[int]{q.Pop(), q.Pop(), q.Pop()}
		q.Unpop(batch[2])
		q.Unpop(batch[1])
		served[batch[0].key.Source] += len(batch[0].Bytes)
		lanes[batch[0].key] = true
	}
	if ahead := served[1] - served[2]; ahead > 1500 || ahead < -1500 || len(lanes) != 31 {
		t.Errorf("the sources got %v bytes, in %d lanes", served, len(lanes))
	}
}

func TestASparseSourceGoesNextButGainsNothingByPausing(t *testing.T) {
	var q Queue[int]
	for range 1000 {
		push(&q, Key{Source: 1}, 1000, 0)
	}
	q.Pop()
	turns := 0
	for isWaiting := false; q.Frames() > 500; {
		if !isWaiting {
			push(&q, Key{Source: 2}, 1000, 0)
		}
		isWaiting = q.Pop().key.Source != 2
		if !isWaiting {
			turns++
		} else if turns == 0 {
			t.Fatal("the newcomer had to wait")
		}
	}
	if turns < 495 || turns > 505 {
		t.Errorf("it had %d turns beside 500", turns)
	}
}

func TestTheFattestIsFoundBySourceAndThenByLane(t *testing.T) {
	var q Queue[int]
	for i := range 3 {
		push(&q, Key{Source: 1}, 1000, i)
	}
	for i, lane := range []uint8{0, 1, 2, 1} {
		push(&q, Key{Source: 2, Lane: lane}, 1000, 10+i)
	}
	if oldest, newest := q.Fattest(); oldest.Note != 11 || newest.Note != 13 {
		t.Errorf("it has the frames %d to %d", oldest.Note, newest.Note)
	}
}

func TestIdleSourcesAreForgotten(t *testing.T) {
	var q Queue[int]
	push(&q, Key{}, 60_000, 0)
	push(&q, Key{}, 60_000, 0)
	for source := range uint64(10 * maxShares) {
		q.Pop()
		push(&q, Key{Source: source + 1}, 100, 0)
	}
	if kept := len(q.sources.shares) + len(q.sources.spare); kept > maxShares {
		t.Errorf("%d are kept", kept)
	}
}

func TestBuffersFitWithLittleToSpare(t *testing.T) {
	sizeByNumber := map[int]int{}
	for length := range 100_000 {
		size, number := sizeOf(length)
		_, again := sizeOf(size)
		if known, found := sizeByNumber[number]; found && known != size || again != number || size < length || size > max(length+length/8, minBuffer) {
			t.Fatalf("%d bytes get %d, as number %d", length, size, number)
		}
		sizeByNumber[number] = size
	}
}
