/* Counts the words that it is given, in a hash table. It has a bug, which the tutorial finds. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BUCKETS 8

struct entry {
  const char *word;
  int count;
  struct entry *next;
};

struct table {
  long size;
  struct entry *buckets[BUCKETS];
};

int hash(const char *word) {
  int sum = 0;
  for (; *word; word++)
    sum = sum * 31 + *word;
  return sum % BUCKETS;
}

struct entry *find(struct table *table, const char *word) {
  struct entry **place = &table->buckets[hash(word)];
  while (*place && strcmp((*place)->word, word) != 0)
    place = &(*place)->next;
  if (!*place) {
    *place = calloc(1, sizeof **place);
    (*place)->word = word;
    table->size++;
  }
  return *place;
}

int main(int argc, char **argv) {
  struct table *table = calloc(1, sizeof *table);
  for (int i = 1; i < argc; i++)
    find(table, argv[i])->count++;
  for (int i = 0; i < BUCKETS; i++)
    for (struct entry *each = table->buckets[i]; each; each = each->next)
      printf("%s %d\n", each->word, each->count);
  return 0;
}
