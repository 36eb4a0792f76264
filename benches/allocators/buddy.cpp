// smalloc-buddy: a sorted free list for each order, and statistics kept in counters.
#include <cstdint>
#include <cstring>
#include <sys/mman.h>
#include <unistd.h>

const int MAX_ORDER = 10;
const size_t MIN_BLOCK = 128;
const size_t MAX_BLOCK = 128 * 1024;
const size_t TOP_BLOCKS = 32;
const size_t MAX_REQUEST = 100000000;

struct Metadata {
    size_t size;
    int order;
    bool is_free;
    bool is_mapped;
    Metadata* next;
    Metadata* prev;
};

class Buddies {
public:
    size_t free_blocks = 0;
    size_t free_bytes = 0;
    size_t all_blocks = 0;
    size_t all_bytes = 0;

    bool start() {
        if (ready) {
            return true;
        }
        size_t arena = TOP_BLOCKS * MAX_BLOCK;
        uintptr_t now = (uintptr_t)sbrk(0);
        size_t padding = (arena - now % arena) % arena;
        char* memory = (char*)sbrk(padding + arena);
        if (memory == (char*)-1) {
            return false;
        }
        for (size_t i = 0; i < TOP_BLOCKS; i++) {
            Metadata* block = (Metadata*)(memory + padding + i * MAX_BLOCK);
            create(block, MAX_ORDER);
            insert(block);
        }
        ready = true;
        return true;
    }

    Metadata* take(size_t size) {
        int wanted = orderFor(size);
        int order = wanted;
        while (order <= MAX_ORDER && lists[order] == nullptr) {
            order++;
        }
        if (order > MAX_ORDER) {
            return nullptr;
        }
        Metadata* block = lists[order];
        remove(block);
        while (block->order > wanted) {
            halve(block);
        }
        return block;
    }

    void release(Metadata* block) {
        while (block->order < MAX_ORDER) {
            Metadata* buddy = buddyOf(block, block->order);
            if (!buddy->is_free || buddy->order != block->order) {
                break;
            }
            block = merge(block, buddy);
        }
        insert(block);
    }

    bool canGrow(Metadata* block, size_t size) {
        int wanted = orderFor(size);
        for (int order = block->order; order < wanted; order++) {
            Metadata* buddy = buddyOf(block, order);
            if (!buddy->is_free || buddy->order != order) {
                return false;
            }
            if (buddy < block) {
                block = buddy;
            }
        }
        return true;
    }

    Metadata* grow(Metadata* block, size_t size) {
        while (block->size < size) {
            block = merge(block, buddyOf(block, block->order));
        }
        return block;
    }

private:
    Metadata* lists[MAX_ORDER + 1] = {};
    bool ready = false;

    static int orderFor(size_t size) {
        int order = 0;
        while ((MIN_BLOCK << order) < size + sizeof(Metadata)) {
            order++;
        }
        return order;
    }

    static Metadata* buddyOf(Metadata* block, int order) {
        return (Metadata*)((uintptr_t)block ^ (MIN_BLOCK << order));
    }

    void create(Metadata* block, int order) {
        block->order = order;
        block->size = (MIN_BLOCK << order) - sizeof(Metadata);
        block->is_free = false;
        block->is_mapped = false;
        all_blocks++;
        all_bytes += block->size;
    }

    void forget(Metadata* block) {
        all_blocks--;
        all_bytes -= block->size;
    }

    void insert(Metadata* block) {
        Metadata* before = nullptr;
        Metadata* after = lists[block->order];
        while (after != nullptr && after < block) {
            before = after;
            after = after->next;
        }
        block->prev = before;
        block->next = after;
        if (before != nullptr) {
            before->next = block;
        } else {
            lists[block->order] = block;
        }
        if (after != nullptr) {
            after->prev = block;
        }
        block->is_free = true;
        free_blocks++;
        free_bytes += block->size;
    }

    void remove(Metadata* block) {
        if (block->prev != nullptr) {
            block->prev->next = block->next;
        } else {
            lists[block->order] = block->next;
        }
        if (block->next != nullptr) {
            block->next->prev = block->prev;
        }
        block->is_free = false;
        free_blocks--;
        free_bytes -= block->size;
    }

    void halve(Metadata* block) {
        int order = block->order - 1;
        Metadata* upper = (Metadata*)((char*)block + (MIN_BLOCK << order));
        forget(block);
        create(block, order);
        create(upper, order);
        insert(upper);
    }

    Metadata* merge(Metadata* block, Metadata* buddy) {
        Metadata* lower = buddy < block ? buddy : block;
        remove(buddy);
        forget(block);
        forget(buddy);
        create(lower, block->order + 1);
        return lower;
    }
};

static Buddies heap;

static Metadata* mapBlock(size_t size) {
    void* memory = mmap(nullptr, size + sizeof(Metadata), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) {
        return nullptr;
    }
    Metadata* block = (Metadata*)memory;
    block->size = size;
    block->is_mapped = true;
    heap.all_blocks++;
    heap.all_bytes += size;
    return block;
}

void* smalloc(size_t size) {
    if (!heap.start() || size == 0 || size > MAX_REQUEST) {
        return nullptr;
    }
    Metadata* block;
    if (size + sizeof(Metadata) > MAX_BLOCK) {
        block = mapBlock(size);
    } else {
        block = heap.take(size);
    }
    if (block == nullptr) {
        return nullptr;
    }
    return block + 1;
}

void* scalloc(size_t num, size_t size) {
    if (size != 0 && num > MAX_REQUEST / size) {
        return nullptr;
    }
    void* p = smalloc(num * size);
    if (p != nullptr) {
        std::memset(p, 0, num * size);
    }
    return p;
}

void sfree(void* p) {
    if (p == nullptr) {
        return;
    }
    Metadata* block = (Metadata*)p - 1;
    if (block->is_mapped) {
        heap.all_blocks--;
        heap.all_bytes -= block->size;
        munmap(block, block->size + sizeof(Metadata));
    } else if (!block->is_free) {
        block->is_free = true;
        heap.release(block);
    }
}

void* srealloc(void* oldp, size_t size) {
    if (oldp == nullptr) {
        return smalloc(size);
    }
    if (size == 0 || size > MAX_REQUEST) {
        return nullptr;
    }
    Metadata* block = (Metadata*)oldp - 1;
    size_t old_size = block->size;
    if (block->is_mapped ? size == old_size : size <= old_size) {
        return oldp;
    }
    if (!block->is_mapped && size + sizeof(Metadata) <= MAX_BLOCK && heap.canGrow(block, size)) {
        Metadata* grown = heap.grow(block, size);
        std::memmove(grown + 1, oldp, old_size);
        return grown + 1;
    }
    void* newp = smalloc(size);
    if (newp == nullptr) {
        return nullptr;
    }
    std::memmove(newp, oldp, old_size < size ? old_size : size);
    sfree(oldp);
    return newp;
}

size_t _num_free_blocks() {
    return heap.free_blocks;
}

size_t _num_free_bytes() {
    return heap.free_bytes;
}

size_t _num_allocated_blocks() {
    return heap.all_blocks;
}

size_t _num_allocated_bytes() {
    return heap.all_bytes;
}

size_t _size_meta_data() {
    return sizeof(Metadata);
}

size_t _num_meta_data_bytes() {
    return heap.all_blocks * sizeof(Metadata);
}
