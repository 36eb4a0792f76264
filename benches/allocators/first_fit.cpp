// smalloc-first-fit: long functions over one list with a tail, and statistics that walk it.
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define MAX_SIZE 100000000
#define MIN_SPLIT 128
#define LARGE 131072
#define META sizeof(MallocMetadata)

typedef struct MallocMetadata {
    size_t size;
    bool is_free;
    bool is_mmap;
    struct MallocMetadata *next;
    struct MallocMetadata *prev;
} *Node;

Node first = NULL;
Node wilderness = NULL;
size_t mmap_count = 0;
size_t mmap_bytes = 0;

void cutBlock(Node node, size_t size)
{
    if (node->size >= size + META + MIN_SPLIT)
    {
        Node remainder = (Node)((char *)node + META + size);
        remainder->size = node->size - size - META;
        remainder->is_free = true;
        remainder->is_mmap = false;
        remainder->prev = node;
        remainder->next = node->next;
        if (node->next != NULL)
            node->next->prev = remainder;
        else
            wilderness = remainder;
        node->next = remainder;
        node->size = size;
    }
}

void joinUpper(Node lower)
{
    Node upper = lower->next;
    lower->size = lower->size + META + upper->size;
    lower->next = upper->next;
    if (upper == wilderness)
        wilderness = lower;
    else
        upper->next->prev = lower;
}

void *smalloc(size_t size)
{
    if (size == 0 || size > MAX_SIZE)
        return NULL;
    if (size >= LARGE)
    {
        void *area = mmap(NULL, META + size, PROT_READ | PROT_WRITE, MAP_ANONYMOUS | MAP_PRIVATE, -1, 0);
        if (area == MAP_FAILED)
            return NULL;
        Node mapped = (Node)area;
        mapped->size = size;
        mapped->is_mmap = true;
        mmap_count += 1;
        mmap_bytes += size;
        return (char *)area + META;
    }
    for (Node it = first; it != NULL; it = it->next)
    {
        if (it->is_free && it->size >= size)
        {
            cutBlock(it, size);
            it->is_free = false;
            return (char *)it + META;
        }
    }
    if (wilderness != NULL && wilderness->is_free)
    {
        size_t missing = size - wilderness->size;
        if (sbrk(missing) == (void *)-1)
            return NULL;
        wilderness->size += missing;
        wilderness->is_free = false;
        return (char *)wilderness + META;
    }
    void *grown = sbrk(META + size);
    if (grown == (void *)-1)
        return NULL;
    Node node = (Node)grown;
    node->size = size;
    node->is_free = false;
    node->is_mmap = false;
    node->next = NULL;
    node->prev = wilderness;
    if (first == NULL)
        first = node;
    else
        wilderness->next = node;
    wilderness = node;
    return (char *)node + META;
}

void *scalloc(size_t num, size_t size)
{
    if (num > MAX_SIZE || size > MAX_SIZE)
        return NULL;
    size_t bytes = num * size;
    void *data = smalloc(bytes);
    if (data == NULL)
        return NULL;
    memset(data, 0, bytes);
    return data;
}

void sfree(void *p)
{
    if (p == NULL)
        return;
    Node node = (Node)((char *)p - META);
    if (node->is_free)
        return;
    if (node->is_mmap)
    {
        mmap_count -= 1;
        mmap_bytes -= node->size;
        munmap(node, META + node->size);
        return;
    }
    node->is_free = true;
    if (node->next != NULL && node->next->is_free)
        joinUpper(node);
    if (node->prev != NULL && node->prev->is_free)
        joinUpper(node->prev);
}

void *srealloc(void *oldp, size_t size)
{
    if (size == 0 || size > MAX_SIZE)
        return NULL;
    if (oldp == NULL)
        return smalloc(size);
    Node node = (Node)((char *)oldp - META);
    if (!node->is_mmap && size <= node->size)
    {
        cutBlock(node, size);
        return oldp;
    }
    void *newp = smalloc(size);
    if (newp == NULL)
        return NULL;
    size_t kept = node->size;
    if (size < kept)
        kept = size;
    memmove(newp, oldp, kept);
    sfree(oldp);
    return newp;
}

size_t _num_free_blocks()
{
    size_t count = 0;
    for (Node it = first; it != NULL; it = it->next)
    {
        if (it->is_free)
            count++;
    }
    return count;
}

size_t _num_free_bytes()
{
    size_t bytes = 0;
    for (Node it = first; it != NULL; it = it->next)
    {
        if (it->is_free)
            bytes += it->size;
    }
    return bytes;
}

size_t _num_allocated_blocks()
{
    size_t count = mmap_count;
    for (Node it = first; it != NULL; it = it->next)
        count++;
    return count;
}

size_t _num_allocated_bytes()
{
    size_t bytes = mmap_bytes;
    for (Node it = first; it != NULL; it = it->next)
        bytes += it->size;
    return bytes;
}

size_t _size_meta_data()
{
    return META;
}

size_t _num_meta_data_bytes()
{
    return _num_allocated_blocks() * META;
}
