type Constructor<T = {}> = new (...args: any[]) => T;
class Person { constructor(public name: string) {} }
const Tagged = <B extends Constructor>(Base: B) => class extends Base { tags: string[] = []; static made = 0; };
class Customer extends Tagged(Person) {
  constructor(row: Row, public id: number = row.id) { super(row.name); this.tags = row.tags; Customer.made++; }
}
console.log(inputs.users.slice(0, 3).map((u) => new Customer(u)), Customer.made);
